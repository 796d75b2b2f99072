"""Design and verify seeded random specs across every option, extremes included.

    python benchmarks/random_specs.py [COUNT] [FIRST_SEED]

Each must end in a circuit that ngspice passes, in one with no mask that warns of its miss, or in one of our two errors.
"""

import math
import random
import sys
import time
import traceback
import warnings
from collections import Counter

from synth import InfeasibleError, OpAmp, Parts, Section, SpecError, design

KINDS = ("lowpass", "highpass", "bandpass", "bandstop")
RESPONSES = ("butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel", "linkwitz-riley")
FAMILIES = {
    "lowpass": ("sallen-key", "sallen-key-equal", "mfb", "biquad"),
    "highpass": ("sallen-key", "sallen-key-equal", "mfb", "biquad"),
    "bandpass": ("thede", "mfb", "biquad", "wideband", "sallen-key"),
    "bandstop": ("twin-t", "bainter", "friend", "biquad", "wideband"),
}


def between(rng: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.4g}")


def random_response(rng: random.Random, kind: str, f: float) -> dict:
    width, skirts = 1 + between(rng, 0.02, 30), [1 + between(rng, 0.1, 8) for _ in range(2)]
    inner, outer = (f, f * width), (f / skirts[0], f * width * skirts[1])
    way = rng.choices(("mask", "order", "f0", "sections"), (6, 2.5, 1.5, 0.4))[0]
    if way == "mask":
        fpass, fstop = {"lowpass": (f, f * skirts[0]), "highpass": (f, outer[0]), "bandpass": (inner, outer)}.get(
            kind, (outer, inner)
        )
        asked = dict(fpass=fpass, fstop=fstop, apass=between(rng, 0.05, 3), astop=rng.randint(12, 90))
        asked["response"] = rng.choices((*RESPONSES, "auto"), (4, 4, 3, 4, 0.6, 0.6, 1))[0]
        rare = {
            "edge": rng.choice(("pass", "stop")),
            "max_order": rng.randint(2, 8),
            "min_yield": rng.choice((0.5, 0.9)),
        }
        asked |= {key: value for key, value in rare.items() if rng.random() < 0.08}
        return asked | ({"relax": True} if "max_order" in asked and rng.random() < 0.6 else {})
    if way == "order":
        response, order = rng.choice(RESPONSES), round(between(rng, 1, 20))
        asked = dict(response=response, order=order + order % 2 * (response == "linkwitz-riley"))
        asked |= {"ripple": between(rng, 0.01, 3)} if response in ("chebyshev1", "elliptic") else {}
        asked |= {"astop": rng.randint(30, 100)} if response in ("chebyshev2", "elliptic") else {}
        return asked | {"fc": inner if kind.startswith("band") else f}
    if way == "f0":
        return dict(f0=f, q=between(rng, 0.3, 100)) | ({"kind": "allpass"} if rng.random() < 0.15 else {})
    kinds = rng.choices(("lowpass", "highpass", "bandpass", "notch", "allpass"), k=rng.randint(1, 3))
    return dict(kind=None, sections=[Section(k, f * between(rng, 0.5, 2), between(rng, 0.4, 10)) for k in kinds])


def random_spec(seed: int) -> dict:
    rng = random.Random(seed)
    kind, f = rng.choice(KINDS), between(rng, *((0.01, 1e7) if rng.random() < 0.3 else (10, 5e4)))
    asked = {"kind": kind} | random_response(rng, kind, f)
    parts = {
        "resistors": (0.3, rng.choice(("E6", "E12", "E24", "E48", "E192"))),
        "capacitors": (0.25, rng.choice(("E3", "E6", "E24"))),
        "c_tol": (0.3, rng.choice((0.01, 0.02, 0.1))),
        "pairs": (0.1, True),
        "r_range": (0.05 if 10 <= f <= 5e4 else 0.7, (10, 1e8)),
        "c_range": (0.05 if 10 <= f <= 5e4 else 0.7, (1e-12, 1e-3)),
    }
    slow = OpAmp(
        gbw=f * between(rng, 20, 1e4),
        a0=between(rng, 1e4, 1e6),
        rout=rng.choice((0, 50, 300)),
        cin=rng.choice((0, 5e-12)),
    )
    options = {
        "gain": (0.6, between(rng, 0.05, 100)),
        "gain_at": (0.1, "peak"),
        "gain_tol": (0.1, rng.choice((0.1, 2))),
        "polarity": (0.2, rng.choice(("normal", "inverted"))),
        "topology": (0.25, rng.choice(FAMILIES[kind])),
        "trim": (0.08, "divider"),
        "fixed": (0.06, rng.choice(({"C": "10n"}, {"R": "10k"}, {"RA": "10k"}, {"ROUT": "1k"}))),
        "opamp": (0.4, rng.choice((slow, slow, "TL072", "LM358", "NE5532", "MCP6002", "OPA1612", "OPA350"))),
        "supply": (0.2, 5 if rng.random() < 0.7 else 12),
        "source": (0.12, between(rng, 10, 1e4)),
        "load": (0.12, between(rng, 600, 1e6)),
        "fmax": (0.04, 3000 * f),
    }
    chosen, picked = ({key: value for key, (odds, value) in t.items() if rng.random() < odds} for t in (options, parts))
    return asked | chosen | {"parts": Parts.exact() if rng.random() < 0.05 else Parts(**picked)}


def outcome(asked: dict) -> str:
    """How the spec ended. Anything that is not allowed raises."""
    try:
        found = design(**asked)
    except (SpecError, InfeasibleError) as error:
        return "SpecError" if isinstance(error, SpecError) else "InfeasibleError"
    verdict, summary = found.verify(), str(found)
    assert "nan" not in summary.split() and all(0 < part.value < math.inf for part in found.board.parts), summary
    assert asked.get("polarity", found.polarity) == found.polarity, summary
    if verdict.passed:
        return "passed"
    warned = any("misses its spec" in warning for warning in found.warnings)
    assert (
        "fpass" not in asked
        and warned
        and all("deviation misses" in p or "phase misses" in p for p in verdict.problems)
    ), str(verdict)
    return "warned of its miss"


def main(count: int = 1000, first: int = 0) -> int:
    warnings.simplefilter("error")
    tally, slowest = Counter(), (0.0, 0)
    for seed in range(first, first + count):
        start = time.process_time()
        try:
            tally[outcome(random_spec(seed))] += 1
        except Exception:
            tally["FAULT"] += 1
            print(f"seed {seed}: {random_spec(seed)}\n{traceback.format_exc(limit=-2)}", flush=True)
        slowest = max(slowest, (time.process_time() - start, seed))
    print(f"{dict(tally)}; the slowest took {slowest[0]:.1f} s (seed {slowest[1]})")
    return int("FAULT" in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
