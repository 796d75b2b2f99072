"""Verify many times in a row, and show that neither the caller nor ngspice's worker grows or slows.

    python benchmarks/endurance.py [count]

It exits with 1 if a verification fails, the worker is replaced, or either process grows by over 10%.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from spice import ngspice
from synth import design

WARM_UP = 100


def resident(pid: int) -> float:
    """In MB."""
    if (statm := Path(f"/proc/{pid}/statm")).exists():
        return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) * 1024 / 1e6


def main(count: int) -> int:
    designs = [
        design("lowpass", fpass="1k", fstop="4k", apass=1, astop=40, opamp="TL072"),
        design("bandpass", fpass=(1820, 2772), fstop=(1320, 3272), apass=3, astop=18),
    ]

    def run(times: int) -> int:
        return sum(not designs[k % len(designs)].verify() for k in range(times))

    failed = run(WARM_UP)
    (worker,) = ngspice._pool.workers
    processes = (os.getpid(), worker.process.pid)
    first = [resident(pid) for pid in processes]
    print(f"{'runs':>6} {'caller MB':>10} {'worker MB':>10} {'ms a run':>9}\n{0:6} {first[0]:10.1f} {first[1]:10.1f}")
    for tenth in range(1, 11):
        start = time.perf_counter()
        failed += run(count // 10)
        each, now = (time.perf_counter() - start) / (count // 10), [resident(pid) for pid in processes]
        print(f"{tenth * (count // 10):6} {now[0]:10.1f} {now[1]:10.1f} {1000 * each:9.1f}", flush=True)
    growth = [after / before for before, after in zip(first, now, strict=True)]
    print(f"{failed} failed; memory, last over first: caller {growth[0]:.3f}, worker {growth[1]:.3f}")
    return int(bool(failed) or max(growth) > 1.1 or ngspice._pool.workers != {worker})


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 2000))
