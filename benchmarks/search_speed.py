"""The search against an earlier checkout, in one run: python benchmarks/search_speed.py PATH [STEP ...]

The two take turns on each mask, so that a change in the machine's speed bears on both.
"""

import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path

MASKS = 12
WAYS = {"auto at 99%": dict(response="auto", min_yield=0.99), "optimal": dict(response="optimal")}


def mask(seed):
    rng = random.Random(seed)
    kind, f = rng.choice(("lowpass", "lowpass", "highpass")), round(10 ** rng.uniform(2, 3.7))
    apart = rng.uniform(2, 4) ** (1 if kind == "lowpass" else -1)
    levels = dict(apass=1, astop=rng.choice((20, 30, 40, 50)), gain=rng.choice((1, 1, 2, 10)))
    return dict(kind=kind, fpass=f, fstop=round(f * apart), **levels)


def serve():
    """For each line that names a step and a mask, print that step's seconds. The last two take the latest design."""
    from synth import Parts, design

    made = design("lowpass", fpass=1e3, fstop=9e3, apass=1, astop=30, response="optimal", opamp="OPA1612")
    made.verify(), made.monte_carlo(100)
    for line in sys.stdin:
        step, seed = json.loads(line)
        clock = time.perf_counter if step == "verdict" else time.process_time
        start = clock()
        if step in WAYS:
            made = design(**mask(seed), **WAYS[step], opamp="OPA1612", parts=Parts(c_tol=0.02))
        else:
            made.verify() if step == "verdict" else made.monte_carlo(20_000)
        print(clock() - start, flush=True)


def server(checkout):
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    command = [sys.executable, str(Path(__file__).resolve()), "--serve"]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(checkout)}, cwd=checkout, **pipes)


def seconds(child, step, seed):
    print(json.dumps([step, seed]), file=child.stdin, flush=True)
    return float(child.stdout.readline())


def choosing(seed):
    from synth import design

    start, asked = time.process_time(), mask(seed)
    chosen = design(**asked, opamp="auto").request["opamp"]
    middle = time.process_time()
    design(**asked | {"fpass": asked["fpass"] * 1.01}, opamp=chosen)  # Nothing is remembered of this request.
    return (middle - start) / (time.process_time() - middle)


def main(checkout, *only):
    pairs = {step: [] for step in only or (*WAYS, "Monte Carlo", "verdict")}
    with server(Path(checkout).resolve()) as old, server(Path(__file__).resolve().parents[1]) as new:
        for seed, step in itertools.product(range(MASKS), pairs):
            pairs[step].append((seconds(new, step, seed), seconds(old, step, seed)))
    for step, times in pairs.items():
        print(f"{step}: {statistics.median(a / b for a, b in times):.2f} times the earlier checkout's at the median")
    if not only:
        ratio = statistics.median(a / b for (a, _), (b, _) in zip(*map(pairs.get, WAYS), strict=True))
        print(f"auto at 99% takes {ratio:.2f} times as long as optimal")
        print(f"opamp='auto' takes {statistics.median(map(choosing, range(5))):.1f} times one design")


if __name__ == "__main__":
    serve() if sys.argv[1] == "--serve" else main(*sys.argv[1:])
