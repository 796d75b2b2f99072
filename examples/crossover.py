"""A fourth-order Linkwitz-Riley crossover at 2 kHz. Its two outputs should add up to a flat response."""

import numpy as np

from synth import design

woofer, tweeter = (
    design(kind, response="linkwitz-riley", order=4, fc="2k", opamp="NE5532", polarity="normal")
    for kind in ("lowpass", "highpass")
)
for d in (woofer, tweeter):
    verdict = d.verify()
    print(d, verdict, sep="\n", end="\n\n")
    assert verdict.passed

f = np.geomspace(20, 20e3, 400)
unevenness = np.abs(20 * np.log10(np.abs(woofer.response(f) + tweeter.response(f)))).max()
print(f"The sum is flat within {unevenness:.2f} dB.")
assert unevenness < 0.1
