"""Check a netlist that someone else drew, and find the stage that is wrong."""

from pathlib import Path

from synth import check

verdict = check(Path(__file__).with_name("faulty.cir"), "lowpass", order=4, fc="1k")
print(verdict)
assert not verdict.passed
