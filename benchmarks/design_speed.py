"""The time that design() takes, counted in ngspice sweeps of its own result, both measured in this run.

    python benchmarks/design_speed.py [MASKS.json]

The file is a list of keywords for `design`. Without one, 96 seeded masks of all kinds and classical responses are used.
"""

import itertools
import json
import math
import random
import statistics
import sys
import time
from pathlib import Path

from scipy import signal

from spice import ngspice
from synth import design

ORDER = dict(
    butterworth=signal.buttord, chebyshev1=signal.cheb1ord, chebyshev2=signal.cheb2ord, elliptic=signal.ellipord
)


def masks(count=96, seed=0):
    """Masks of up to eight poles between 20 Hz and 50 kHz."""
    rng, found = random.Random(seed), []
    turns = itertools.cycle(itertools.product(("lowpass", "highpass", "bandpass", "bandstop"), ORDER))
    for kind, response in itertools.islice(turns, count):
        while True:
            f, width, below, above = (
                math.exp(rng.uniform(*map(math.log, span))) for span in ((20, 2e4), (1.15, 5), (1.2, 5), (1.2, 5))
            )
            inner, outer = (f, f * width), (f / below, f * width * above)
            edges = {"lowpass": (f, f * above), "highpass": (f, f / below), "bandpass": (inner, outer)}.get(
                kind, (outer, inner)
            )
            levels = (rng.choice((0.1, 0.25, 0.5, 1, 3)), rng.randint(20, 65))
            if 2 <= ORDER[response](*edges, *levels, analog=True)[0] <= (4 if kind.startswith("band") else 8):
                break
        asked = dict(zip(("fpass", "fstop", "apass", "astop"), (*edges, *levels), strict=True))
        found.append(asked | dict(kind=kind, response=response, gain=rng.choice((0.5, 1, 1, 2, 5, 10))))
    return found


def seconds(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def main():
    ngspice.version()  # start the worker outside the timing
    times, sweeps = [], []
    for asked in json.loads(Path(sys.argv[1]).read_text()) if sys.argv[1:] else masks():
        took, found = seconds(design, **asked)
        sweep = [f"ac lin 400 {found.spec.fmax / 400} {found.spec.fmax}"]
        times.append(took)
        sweeps.append(min(seconds(ngspice.simulate, found.to_netlist(), sweep, ["out"])[0] for _ in range(5)))
    ratios = [took / sweep for took, sweep in zip(times, sweeps, strict=True)]
    print(f"one 400-point sweep, loading included: median {1e3 * statistics.median(sweeps):.1f} ms")
    print(f"design(): median {statistics.median(ratios):.0f} sweeps ({statistics.median(times):.2f} s)")
    print(f"slowest: {max(ratios):.0f} sweeps ({max(times):.2f} s)")


if __name__ == "__main__":
    main()
