"""The table of quality: 200 seeded, realistic requests, and what the search gives for each.

    python benchmarks/quality.py           compare this checkout with quality.csv
    python benchmarks/quality.py 5         the same for every fifth row
    python benchmarks/quality.py write     make the table again
    python benchmarks/quality.py moves     take each move of the search out in turn, on the rows that kept it

Work is processor time, in units of one fixed calculation that is timed in the same run.
"""

import csv
import math
import random
import statistics
import sys
import time
from pathlib import Path

import numpy as np

from synth import InfeasibleError, Parts, SpecError, design
from synth.search import queue

TABLE, ROWS = Path(__file__).with_name("quality.csv"), 200
COLUMNS = ("row", "opamps", "parts", "yield", "noise", "work")
KEPT = {}  # For each row, these are the lines of its record on the moves that were kept.
# Each is an op-amp, its supply, and the highest edge in hertz that one would ask of it.
OPAMPS = [
    ("TL072", (-12, 12), 10e3), ("NE5532", (-15, 15), 20e3), ("OPA1612", (-15, 15), 50e3), ("OPA2134", (-15, 15), 20e3),
    ("MCP6002", 5, 3e3), ("TLV9062", 3.3, 30e3), ("LM358", (-12, 12), 2e3), ("OPA350", 5, 100e3), ("ideal", None, 20e3),
]  # fmt: skip


def request(row):
    rng = random.Random(row)
    opamp, supply, top = rng.choice(OPAMPS)
    kind = rng.choices(("lowpass", "highpass", "bandpass", "bandstop"), (9, 4, 3, 1))[0]
    f = float(f"{top / (1 if kind == 'lowpass' else 8) / 10 ** rng.uniform(0, 1.5):.2g}")
    asked = dict(kind=kind, opamp=opamp, supply=supply, gain=rng.choice((1, 1, 1, 2, 5, 10)))
    asked["parts"] = Parts(c_tol=rng.choice((0.02, 0.05)))
    if rng.random() < 0.3:
        if kind.startswith("band"):
            return asked | dict(f0=f, q=rng.choice((0.7, 1, 2, 5, 10)))
        return asked | dict(order=rng.randint(1, 6), fc=f, response=rng.choice(("butterworth", "bessel")))
    width, apart = rng.uniform(1.5, 3), round(rng.uniform(2.5, 6), 1)
    inner, outer = (f, round(f * width)), (round(f / apart, 1), round(f * width * apart))
    edges = {"lowpass": (f, f * apart), "highpass": (f, f / apart)}
    edges |= {"bandpass": (inner, outer), "bandstop": (outer, inner)}
    asked |= dict(zip(("fpass", "fstop"), edges[kind], strict=True))
    asked |= dict(apass=rng.choice((0.5, 1, 1, 3)), astop=rng.choice((20, 30, 40, 60)[: 3 if "band" in kind else 4]))
    asked["response"] = rng.choice(("butterworth", "chebyshev1", "elliptic", "auto", "optimal", "optimal"))
    extras = [{"prefer": "noise"}, {"prefer": "parts"}, {"min_zin": "10k"}, {"min_yield": "90%"}, {"source": 600}]
    return asked | rng.choice([*extras, *[{}] * 8])


def result(row):
    """A request that is refused has no op-amps and no parts."""
    start = time.process_time()
    try:
        made = design(**request(row))
        x, KEPT[row] = made.figures, "\n".join(line for line in made.record if "; kept" in line)
        found = x.opamps, x.parts, round(x.build_yield, 3), float(f"{x.noise:.3g}")
    except (InfeasibleError, SpecError):
        found = 0, 0, 0.0, 0.0
    return dict(zip(COLUMNS, (row, *found, time.process_time() - start), strict=True))


def unit_of_work():
    start, x = time.process_time(), np.linspace(1, 2, 500)
    for _ in range(20_000):
        np.exp(x * x).sum()
    return time.process_time() - start


def table():
    return [{name: float(x) for name, x in row.items()} for row in csv.DictReader(TABLE.read_text().splitlines())]


def compare(before, now):
    both = [(a, b) for a, b in zip(before, now, strict=True) if a["parts"] and b["parts"]]
    for a, b in zip(before, now, strict=True):
        if a["parts"] and not b["parts"]:
            print(f"lost: row {b['row']}")
    for a, b in both:
        if (louder := 20 * math.log10(b["noise"] / a["noise"])) > 3:
            print(f"{louder:.1f} dB noisier: {a} -> {b}")
    print(f"{len(both)} rows answered both times, and {sum(bool(x['parts']) for x in now) - len(both)} only now")
    for name, how in (("opamps", sum), ("parts", sum), ("yield", statistics.median), ("yield", statistics.mean)):
        then, since = (how(x[name] for x in side) for side in zip(*both, strict=True))
        print(f"{how.__name__} {name}: {then:.4g} -> {since:.4g}")
    for name in ("noise", "work"):
        print(f"median {name}: {statistics.median(b[name] / a[name] for a, b in both):.3f} times the table's")
    print(f"total work: {sum(x['work'] for x in now) / sum(x['work'] for x in before):.2f} times the table's")


def without_each_move(now, results):
    """A move that a row did not keep made no difference to it."""
    every = queue.MOVES
    for move in every:
        queue.MOVES = tuple(other for other in every if other is not move)
        rows = [row for row, kept in KEPT.items() if f": {move.name} gives" in kept]
        print(f"\nWithout '{move.name}', which {len(rows)} rows kept:", flush=True)
        if rows:
            records = dict(KEPT)
            compare([now[row] for row in rows], results(rows))
            KEPT.update(records)


def main(how="1"):
    step, unit = int(how) if how.isdigit() else 1, unit_of_work()

    def results(rows):
        return [found | {"work": round(found["work"] / unit, 1)} for found in map(result, rows)]

    now = results(range(0, ROWS, step))
    if how != "write":
        compare(table()[::step], now)
        return without_each_move(now, results) if how == "moves" else None
    TABLE.write_text("".join(",".join(map(str, row)) + "\n" for row in (COLUMNS, *(x.values() for x in now))))


if __name__ == "__main__":
    main(*sys.argv[1:])
