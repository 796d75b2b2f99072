"""Every file of a design, in one folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from synth.analysis.verification import Verification
from synth.output.files import write_whole

if TYPE_CHECKING:
    from synth.result import Design


def write_folder(design: "Design", folder: Path, verdict: Verification | None) -> list[Path]:
    """`verdict` is None where ngspice was not run."""
    return [
        write_whole(folder / "filter.cir", design.to_netlist()),
        write_whole(folder / "filter.ltspice.cir", design.to_netlist("ltspice")),
    ]
