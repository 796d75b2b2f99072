"""An anti-alias filter for a 100 kS/s ADC on one 3.3 V supply.

The band of interest ends at 10 kHz, so everything from 90 kHz up folds into it. 74 dB puts that below a 12-bit step.
"""

from synth import Parts, design

d = design(
    "lowpass",
    fpass="10k",
    fstop="90k",
    apass=0.5,
    astop=74,
    opamp="AD8605",
    supply=3.3,
    source=100,
    parts=Parts(c_tol="2%"),
    min_yield="99%",
    name="ADC anti-alias filter",
)
verdict = d.verify()
print(d, verdict, d.headroom(), d.noise(band=(10, "50k")), sep="\n\n")
assert verdict.passed
