"""The 0.5 to 40 Hz band of an ECG monitor, from what is in the drawer. A teaching circuit: not for use on people."""

from pathlib import Path

from synth import Parts, design

drawer = Parts.from_csv(Path(__file__).with_name("drawer.csv"))
d = design("bandpass", fpass=(0.5, 40), fstop=(0.08, 250), apass=3, astop=24, gain=10, opamp="TL072", parts=drawer)
verdict = d.verify()
print(d, verdict, d.to_bom(), sep="\n\n")
assert verdict.passed
