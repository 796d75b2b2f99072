"""Remake the README's pictures from its first example."""

from pathlib import Path

from synth import Parts, design
from synth.output.plots import response_png

IMAGES = Path(__file__).parents[1] / "docs" / "images"

d = design("lowpass", fpass="1k", fstop="4k", apass=1, astop=40, opamp="TL072", parts=Parts(c_tol="2%"))
d.schematic(IMAGES / "readme-schematic.svg")
(IMAGES / "readme-response.png").write_bytes(response_png(d, d.verify()))
