"""LC ladders on seeded masks: the optimal response beside the textbook's ladder, rounded.

Parts are E12 at 5%. A design counts if it passes in ngspice, 99% of 4,000 boards meet the mask by our own maths, and
ngspice counts the same yield as we do on a further sample. The textbook's ladder is the Butterworth, Chebyshev or
elliptic one, centred in the mask and rounded to the nearest values, with the fewest parts that reach 99%.

    python benchmarks/ladders.py [LAST MASK [BOARDS IN NGSPICE [MASKS TO SKIP]]]
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth import InfeasibleError, Parts, design
from synth.analysis.tolerance.sampling import pass_rate
from synth.parts.series import series_values
from synth.search.request import parse_request
from synth.spec.approximation import mask
from synth.spec.approximation.target import make_target
from synth.synthesis.ladder.prototypes import ladders
from synth.synthesis.ladder.transforms import transformed
from synth.synthesis.passive import as_design

GOAL = 0.99
KINDS = ("lowpass", "highpass", "lowpass", "bandpass", "highpass", "lowpass", "bandpass", "bandstop")
E12 = series_values("E12", 1e-13, 1)


def masks(count: int, seed: int = 22) -> Iterator[dict]:
    random = np.random.default_rng(seed)
    for k, f in enumerate(random.permutation(np.geomspace(100e3, 300e6, 40))[:count]):
        kind, ratio, width = KINDS[k % len(KINDS)], random.uniform(1.6, 3), random.uniform(1.3, 2)
        inner, outer = (f / width, f), (f / width / ratio, f * ratio)
        edges = {"lowpass": (f, f * ratio), "highpass": (f, f / ratio), "bandpass": (inner, outer)}
        fpass, fstop = edges.get(kind, ((f / ratio**2 / 1.2, f), (f / ratio / 1.2, f / ratio)))
        levels = {"apass": float(random.choice([0.5, 1, 2])), "astop": round(random.uniform(30, 60))}
        ends = dict.fromkeys(("source", "load"), int(random.choice([50, 50, 75])))
        parts = Parts(l_q=round(random.uniform(30, 80)))
        yield dict(kind=kind, fpass=fpass, fstop=fstop, topology="lc", parts=parts) | levels | ends


def textbook_parts(asked: dict) -> int | None:
    request, counts = parse_request(asked["kind"], {k: x for k, x in asked.items() if k != "kind"}), []
    for response in ("butterworth", "chebyshev1", "elliptic"):
        spec, setup = replace(request.spec, response=response), request.setup
        for order in range(mask.least_order(spec) or 16, 16):
            fit = mask.fit(spec, order)
            base = fit.prototype(response, order)
            for arms in ladders(base, setup.source, setup.load):
                arms, target = transformed(arms, spec.kind, fit.cutoff), make_target(spec, base, fit.cutoff)
                if all(arm.shunt for arm in arms) or sum(len(arm.parts) for arm in arms) >= min(counts, default=23):
                    continue
                exact = as_design(arms, "textbook", spec, target, setup)
                values = {x.name: float(E12[np.abs(np.log(E12 / x.value)).argmin()]) for x in exact.board.parts}
                rounded = replace(exact, board=exact.board.with_values(values))
                if pass_rate(rounded.board, rounded.coarse, 60, 0) > 0.9 and rounded.build_yield >= GOAL:
                    counts.append(len(values))
    return min(counts, default=None)


def main(count: int = 40, boards: int = 20, skipped: int = 0) -> None:
    reached, books, worse, seconds = 0, [], 0, []
    for asked in list(masks(count))[skipped:]:
        start = time.process_time()
        try:
            found = design(**asked, response="optimal")
        except InfeasibleError as error:
            found = error.best
        seconds.append(time.process_time() - start)
        good, book = bool(found and found.build_yield >= GOAL and found.verify().passed), textbook_parts(asked)
        if good and boards:
            fast, simulated = (found.monte_carlo(boards, seed=5, engine=x) for x in ("fast", "ngspice"))
            good = fast.pass_rate == simulated.pass_rate
        reached += good
        books += [(found.figures.parts if found else 0, book)] if book else []
        worse += bool(book and (not good or found.figures.parts > book))
        edges = " ".join(f"{f / 1e6:.3g}" for f in np.append(asked["fpass"], asked["fstop"]))
        what = f"{asked['kind']} {edges} MHz, {asked['apass']} and {asked['astop']} dB, Q {asked['parts'].l_q:g}"
        print(f"{what}: {found and found.figures}; textbook {book}; {seconds[-1]:.1f} s{'' if good else ' MISSED'}")
    print(f"{reached} of {count - skipped} reach {GOAL:.0%}, in a median {np.median(seconds):.1f} s")
    ours, theirs = np.sum(books, axis=0) if books else (0, 0)
    print(f"The textbook does on {len(books)}, with {theirs} parts in all against our {ours}. We do worse on {worse}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
