"""A 50 Hz hum notch. On paper it is deep; on real boards, the capacitors' tolerance sets how deep."""

import numpy as np

from synth import design

d = design("notch", f0=50, q=2, opamp="TL072")
verdict = d.verify()
print(d, verdict, sep="\n")
assert verdict.passed

print(f"\nDepth at 50 Hz with every part at its marked value: {-20 * np.log10(abs(d.response(50))):.0f} dB")
for tolerance in ("5%", "2%", "1%"):
    depth = d.monte_carlo(2000, tolerances={"C": tolerance}).notch_depth
    print(f"With {tolerance} capacitors: median {np.median(depth):.0f} dB, worst {depth.min():.0f} dB")
