"""What designing for yield gains: the share of boards that meet a mask, with 1% resistors and 2% capacitors."""

from synth import Parts, design

MASKS = [
    ("chebyshev1", 1e3, 1, 2e3, 30),
    ("chebyshev1", 1e3, 0.5, 3e3, 40),
    ("chebyshev1", 3.4e3, 1, 6.8e3, 50),
    ("butterworth", 20e3, 0.5, 50e3, 34),
]
WAYS = {"textbook": {"edge": "pass"}, "default": {}, "min_yield=0.99": {"min_yield": 0.99}}

if __name__ == "__main__":
    for mask in MASKS:
        asked = dict(zip(("response", "fpass", "apass", "fstop", "astop"), mask, strict=True))
        designs = {way: design("lowpass", **asked, **extra, parts=Parts(c_tol=0.02)) for way, extra in WAYS.items()}
        rates = (f"{way} {d.monte_carlo(20_000, seed=7).pass_rate:.1%} (order {d.order})" for way, d in designs.items())
        print(mask, *rates, sep="; ")
