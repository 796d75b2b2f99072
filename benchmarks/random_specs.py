"""Design seeded random specs across every keyword, extremes included, and judge each apart from the search.

    python benchmarks/random_specs.py [COUNT] [FIRST_SEED] [PROCESSES]

Each must end in a circuit that passes, in one with no mask that warns of its miss, or in one of our two errors. Every
pass is measured again by `outside.py`, and every tenth is also run in gnucap, which must be installed. Every cure that
an error offers is applied, and must remove that error.
"""

import math
import random
import re
import resource
import runpy
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from synth import InfeasibleError, OpAmp, Parts, Section, SpecError, design
from synth.output.summary import summary
from synth.parts.component import StockItem
from synth.spec.cures import applied

OUTSIDE = runpy.run_path(str(Path(__file__).with_name("outside.py")))
STEEP = 10  # One seed in so many asks for orders up to 24, and the rest for the sizes that people build.
HANG = 240  # A request that takes this many processor seconds, with its cures, counts as a hang.
BLOCK = 40  # This many requests share a process, whose peak of memory bounds that of each.
CURVES = {
    "riaa": {},
    "a-weighting": {},
    "c-weighting": {},
    "lowshelf": dict(f0=1),
    "highshelf": dict(f0=1),
    "peak": dict(f0=1, q=1),
    "linkwitz-transform": dict(f0=2, q=2),
}
SMOOTH = ("legendre", "gaussian-6db", "gaussian-12db", "equiripple-0.05", "equiripple-0.5")
KINDS = ("lowpass", "highpass", "bandpass", "bandstop")
RESPONSES = ("butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel", "linkwitz-riley")
FAMILIES = {
    "lowpass": ("sallen-key", "sallen-key-equal", "mfb", "biquad"),
    "highpass": ("sallen-key", "sallen-key-equal", "mfb", "biquad"),
    "bandpass": ("thede", "mfb", "biquad", "wideband", "sallen-key"),
    "bandstop": ("twin-t", "bainter", "friend", "biquad", "wideband"),
}
CURES, REFUSALS = [], []  # These gather the cures that were applied, and the seconds that each refusal took.


def between(rng: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.4g}")


def random_response(rng: random.Random, kind: str, f: float, steep: bool) -> dict:
    width, skirts = 1 + between(rng, 0.02, 30), [1 + between(rng, 0.1 if steep else 1, 8) for _ in range(2)]
    inner, outer = (f, f * width), (f / skirts[0], f * width * skirts[1])
    way = rng.choices(("mask", "order", "f0", "sections"), (6, 2.5, 1.5, 0.4))[0]
    if way == "mask":
        fpass, fstop = {"lowpass": (f, f * skirts[0]), "highpass": (f, outer[0]), "bandpass": (inner, outer)}.get(
            kind, (outer, inner)
        )
        asked = dict(fpass=fpass, fstop=fstop, apass=between(rng, 0.05 if steep else 0.2, 3))
        asked["astop"] = rng.randint(12, 90 if steep else 45)
        asked["response"] = rng.choices((*RESPONSES, "auto"), (4, 4, 3, 4, 0.6, 0.6, 1))[0]
        rare = {
            "edge": rng.choice(("pass", "stop")),
            "max_order": rng.randint(2, 8),
            "min_yield": rng.choice((0.5, 0.9)),
        }
        asked |= {key: value for key, value in rare.items() if rng.random() < 0.08}
        return asked | ({"relax": True} if "max_order" in asked and rng.random() < 0.6 else {})
    if way == "order":
        response, order = rng.choice(RESPONSES), round(between(rng, 1, 20 if steep else 5))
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
    asked = {"kind": kind} | random_response(rng, kind, f, steep=seed % STEEP == 1)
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


def random_curve(rng: random.Random) -> dict:
    kind, f = rng.choice(list(CURVES)), between(rng, 40, 8e3)
    asked = dict(kind=kind, gain=100 if kind == "riaa" else rng.choice((1, 1, 2)))
    if kind == "linkwitz-transform":
        return asked | dict(f0=(f / 50 + 40, between(rng, 15, 35)), q=(between(rng, 0.7, 1.3), 0.6))
    values = dict(f0=f, q=between(rng, 0.5, 5))
    boost = {"boost": rng.choice((-1, 1)) * between(rng, 2, 15)} if CURVES[kind] else {}
    return asked | {key: values[key] for key in CURVES[kind]} | boost


def random_job(rng: random.Random) -> dict:
    """A converter, a carrier, a sensor, a passive board, several outputs, a delay or a table."""
    f, ratio, ohms = between(rng, 100, 2e4), between(rng, 2.5, 12), rng.choice((50, 75, 600))
    part, supply = rng.choice((("TL072", (-12, 12)), ("OPA1612", (-15, 15)), ("TLV9062", 3.3), ("OPA350", 5)))
    active, rf = dict(opamp=part, supply=supply), between(rng, 3e5, 5e7)
    kind = rng.choice(("lowpass", "highpass"))
    beyond = ratio if kind == "lowpass" else 1 / ratio
    ladder = dict(kind=kind, topology="lc", source=ohms, load=ohms, fpass=rf, fstop=rf * beyond, apass=1)
    pwm = dict(kind="lowpass", pwm=(10 * f, 3.3), max_ripple=between(rng, 3e-3, 0.1), max_settling=ratio / f)
    hz = [20 * 2 ** (k / 2) for k in range(21)]
    bump, centre = rng.uniform(-8, 8), between(rng, 100, 5e3)
    table = hz, [bump / (1 + math.log2(x / centre) ** 2) for x in hz]
    jobs = [
        active | dict(kind="lowpass", adc=(3 * ratio * f, rng.choice((8, 10, 12)), 2.5), fpass=f),
        active | dict(kind="lowpass", dac=2 * ratio * f, fpass=f, apass=0.5, astop=rng.randint(20, 40)),
        active | pwm | dict(gain=rng.choice((0.5, 0.9, 2))),
        pwm | dict(max_opamps=0, max_settling=10 * ratio / f),
        active | dict(kind="lowpass", order=rng.randint(1, 3), fc=f, ports="current", gain=between(rng, 1e3, 3e6))
        | dict(source_c=between(rng, 5e-12, 1e-9)),
        dict(kind=kind, topology="rc", fpass=f, fstop=f * beyond**2, apass=3, astop=rng.randint(8, 30), load=1e6),
        ladder | dict(astop=rng.randint(20, 50), response=rng.choice(("chebyshev1", "elliptic", "optimal"))),
        ladder | dict(astop=25, response="chebyshev1", max_loss=between(rng, 0.3, 2), min_return_loss=ratio),
        active | dict(kind="crossover", fc=(f / 10, f / 2)[: rng.randint(1, 2)], order=rng.choice((2, 4))),
        active | dict(kind="quadrature", band=(f / 10, f / 10 * ratio), tol_deg=rng.choice((1, 3))),
        active | dict(kind="allpass", delay=0.5 / f / ratio, band=(f / 100, f)),
        active | dict(kind=None, curve=table, invert=rng.random() < 0.3, smoothing=0, tol_db=rng.choice((0.5, 1))),
    ]  # fmt: skip
    job, band = rng.choice(jobs), (rf, rf * between(rng, 1.1, 3))
    coils = Parts(inductors=rng.choice(("E6", "E12", "E24")), l_tol=rng.choice((0.02, 0.1)), l_q=between(rng, 15, 200))
    variants = {
        "adc": [dict(min_snr=rng.randint(40, 70)), dict(output_rc=(33, 1e-9))],
        "dac": [dict(response="optimal")],
        "pwm": [dict(settle_within=rng.choice((0.001, 0.05)))],
        "max_loss": [dict(parts=coils), dict(load=2 * ohms)],
        "tol_deg": [dict(amplitude=0.3), dict(load=1e4)],
        "delay": [dict(supply=supply, coupling="ac")],
        "lc": [dict(parts=coils), dict(kind="bandpass", fpass=band, fstop=(band[0] / ratio, band[1] * ratio))],
        "crossover": [dict(ways={"high": {"gain": between(rng, 0.3, 2)}}), dict(source=600, load=1e4)],
    }
    varied = [
        x for key, rows in variants.items() if key in job or key in (job["kind"], job.get("topology")) for x in rows
    ]
    return job | (rng.choice(varied) if varied and rng.random() < 0.5 else {})


def in_other_words(rng: random.Random, asked: dict) -> dict:
    """The same kind of request by one of the rarer keywords, or from a drawer of parts."""
    if "f0" in asked and asked["kind"] in ("bandpass", "bandstop"):
        width = asked["f0"] / asked["q"]
        null = {"fz": asked["f0"] * between(rng, 0.5, 2)} if asked["kind"] == "bandstop" else {}
        return {key: x for key, x in asked.items() if key != "q"} | {"bandwidth": width} | null
    if "fc" in asked and asked["kind"] == "lowpass" and "ripple" not in asked and "astop" not in asked:
        return asked | dict(response="bessel", norm=rng.choice(("delay", "phase")))
    if "sections" in asked:
        w = 2 * math.pi * asked["sections"][0].f0
        poles = [w * complex(-between(rng, 0.1, 1), 1)]
        zpk = [], [*poles, poles[0].conjugate(), -w], w**3
        return {key: x for key, x in asked.items() if key != "sections"} | {"zpk": zpk}
    drawer = [StockItem("R", x * 10**k, 20) for x in (1, 1.5, 2.2, 3.3, 4.7, 6.8) for k in range(2, 6)]
    drawer += [StockItem("C", x * 10**-k, rng.randint(2, 8)) for x in (1, 2.2, 4.7) for k in range(7, 11)]
    return asked | {"parts": Parts(stock=drawer, pairs=rng.random() < 0.5)}


def random_request(seed: int) -> dict:
    """A random spec with limits, preferences, ends and responses beyond the classical ones."""
    rng, asked = random.Random(-seed), random_spec(seed)
    if seed % 6 == 5:
        return random_job(rng)
    if rng.random() < 0.08:
        asked = random_curve(rng) | {key: asked[key] for key in ("opamp", "supply", "load", "parts") if key in asked}
    edges = [f for key in ("fpass", "fc", "f0") for f in flat(asked.get(key, ()))] or [1e3]
    low, high, masked = min(edges), max(edges), "fpass" in asked
    lowpass, plain = asked["kind"] == "lowpass", asked.get("response") in ("butterworth", "bessel")
    beyond = flat(asked.get("fstop", high))[-1]
    options = {
        "max_noise": (0.05, between(rng, 3e-9, 3e-6) * math.sqrt(high) * asked.get("gain", 1)),
        "max_offset": (0.05, between(rng, 1e-3, 0.1)),
        "min_zin": (0.07, between(rng, 500, 1e5)),
        "max_current": (0.03, between(rng, 1e-3, 3e-2)),
        "max_opamps": (0.08, rng.randint(1, 5)),
        "prefer": (0.1, rng.choice(("noise", "power", "parts", "yield", "cost"))),
        "max_tight": (0.03 * masked, rng.randint(1, 6)),
        "response": (0.08 * (masked or plain), "optimal" if masked and rng.random() < 0.7 else rng.choice(SMOOTH)),
        "fc_at": (0.15 * ("fc" in asked), "3dB"),
        "stops": (0.15 * lowpass * masked, [(2 * beyond, 4 * beyond, asked.get("astop", 0) + rng.randint(3, 20))]),
        "max_overshoot": (0.1 * lowpass, between(rng, 0.01, 0.3)),
        "max_settling": (0.1 * lowpass, between(rng, 1, 20) / high),
        "max_delay_ripple": (0.05 * lowpass, between(rng, 0.05, 2) / high),
        "output_rc": (0.04, (rng.choice((22, 100)), 1 / (2 * math.pi * 100 * high * between(rng, 20, 2000)))),
        "opamp": (0.01, "auto"),
        "amplitude": (0.1, between(rng, 0.05, 10) / asked.get("gain", 1)),
        "trimmers": (0.02, True),
        "parts": (0.04, rng.choice((Parts(size="0805"), Parts(mounting="through-hole"), Parts(dielectrics="C0G")))),
    }
    asked |= {key: value for key, (odds, value) in options.items() if rng.random() < odds}
    ends = [
        dict(coupling="ac", band=(low / 100, high) if lowpass else (low, 5 * high), supply=5, opamp="TLV9062"),
        dict(input_bias=0, output_bias=2.048, supply=5, opamp="AD8605", gain=between(rng, 0.2, 2)),
        dict(ports=rng.choice(("differential", "single-to-differential")), supply=5, opamp="THS4551"),
        dict(ports="differential-to-single", supply=(-12, 12), opamp="NE5532"),
    ]
    asked |= rng.choice(ends) if rng.random() < 0.12 else {}
    return in_other_words(rng, asked) if seed % 12 == 7 else asked


def flat(given: float | tuple) -> tuple:
    return given if isinstance(given, tuple) else (given,)


def check_cures(asked: dict, error: SpecError | InfeasibleError) -> None:
    for cure in error.cures:
        changed = applied(asked, cure)
        assert changed != asked, f"{cure} changes nothing"
        try:
            design(**changed)
        except (SpecError, InfeasibleError) as other:
            same = re.sub(r"[\d.]+", "", other.cause)[:60] == re.sub(r"[\d.]+", "", error.cause)[:60]
            assert not same, f"{cure} leaves the error: {other}"
        CURES.append(cure)


def outcome(asked: dict, second_simulator: bool = False) -> str:
    """How the request ended. Anything that is not allowed raises."""
    start = time.process_time()
    try:
        found = design(**asked)
    except (SpecError, InfeasibleError) as error:
        REFUSALS.append(time.process_time() - start)
        check_cures(asked, error)
        return "SpecError" if isinstance(error, SpecError) else "InfeasibleError"
    verdict, text = found.verify(), summary(found)
    assert "nan" not in text.split() and all(0 < part.value < math.inf for part in found.board.parts), text
    assert asked.get("polarity", found.polarity) == found.polarity, text
    if verdict.passed:
        faults = OUTSIDE["faults"](found, asked, second_simulator)
        assert not faults, f"FALSE PASS: {faults}"
        return "passed"
    warned = any("misses its spec" in warning for warning in found.warnings)
    only_the_curve = all(" misses by " in p or "the gain peaks" in p for p in verdict.problems)
    assert not found.spec.is_strict and warned and only_the_curve, str(verdict)
    return "warned of its miss"


def hung(*_: object) -> None:
    raise RuntimeError("a hang")


def run(seeds: range) -> tuple[list[tuple[str, float, float, int]], int, float]:
    """Each request's end, its seconds, those of its refusal and its seed; the cures applied; and the peak megabytes."""
    warnings.simplefilter("error")
    signal.signal(signal.SIGPROF, hung)
    rows = []
    for seed in seeds:
        start = time.process_time()
        REFUSALS.clear()
        signal.setitimer(signal.ITIMER_PROF, HANG)
        try:
            ended = outcome(random_request(seed), seed % 10 == 0)
        except Exception:
            ended = "FAULT"
            print(f"seed {seed}: {random_request(seed)}\n{traceback.format_exc(limit=-3, chain=False)}", flush=True)
        rows.append((ended, seconds := time.process_time() - start, sum(REFUSALS), seed))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        refused = f", refused in {REFUSALS[0]:.1f} s" if REFUSALS else ""
        print(f"seed {seed}: {ended}, {seconds:.1f} s, {megabytes:.0f} MB{refused}", file=sys.stderr, flush=True)
    return rows, len(CURES), megabytes


def main(count: int = 2000, first: int = 0, processes: int = 1) -> int:
    blocks = [range(first, first + count)[k : k + BLOCK] for k in range(0, count, BLOCK)]
    with ProcessPoolExecutor(processes, max_tasks_per_child=1) as pool:
        each, cures, megabytes = zip(*pool.map(run, blocks), strict=True)
    rows = [row for block in each for row in block]
    tally, slowest, refusal = Counter(row[0] for row in rows), *(max(rows, key=lambda row: row[k]) for k in (1, 2))
    print(f"{dict(tally)}; the slowest took {slowest[1]:.1f} s with its checks and cures (seed {slowest[3]})")
    print(f"{sum(cures)} cures applied; the slowest refusal took {refusal[2]:.1f} s (seed {refusal[3]})")
    print(f"no process passed {max(megabytes):.0f} MB")
    return int("FAULT" in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
