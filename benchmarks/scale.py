"""Time and memory at ten times the usual size of each input, each against the usual in the same run.

    python benchmarks/scale.py [JOB ...]

Each job runs in a process of its own, after a small one has loaded everything. The time and the peak memory are that
process's. `of_board` needs KiCad.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from synth import Parts, check, design
from synth.output.pcb import make_pcb

MASK = dict(kind="lowpass", fpass="1k", fstop="2k", apass=1, astop=40, response="chebyshev1")


def of_order(order: int) -> None:
    found = design("lowpass", order=order, fc="1k", opamp="TL072")
    assert found.verify().passed and str(found)


def with_limits(order: int) -> None:
    found = design("highpass", order=order, fc="1k", opamp="TL072", max_noise="1m", min_zin="2k")
    assert found.verify().passed and found.monte_carlo(1000).trials


def from_stock(rows: int) -> None:
    ohms, farads = np.geomspace(100, 1e6, rows * 4 // 5), np.geomspace(1e-10, 1e-6, rows // 5)
    lines = [*(f"R,{x:.4g},10" for x in ohms), *(f"C,{x:.4g},10" for x in farads)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "stock.csv")).write_text("\n".join(["kind,value,quantity", *lines]))
        assert design(**MASK, parts=Parts.from_csv(path)).verify().passed


def of_trials(trials: int) -> None:
    assert design(**MASK).monte_carlo(trials).trials == trials


def of_curve(points: int) -> None:
    hz = np.geomspace(20, 2e4, points)
    assert design(curve=(hz, 6 / (1 + np.log2(hz / 1e3) ** 2)), tol_db=0.5, opamp="NE5532").verify().passed


def of_ladder(order: int) -> None:
    assert str(design("lowpass", order=order, fc="10M", topology="lc", source=50, load=50, tol_db=3).verify())


def of_delay(microseconds: int) -> None:
    assert design("allpass", delay=microseconds * 1e-6, band=(20, "5k"), opamp="NE5532").verify().passed


def of_measurement(points: int) -> None:
    found, hz = design(**MASK), np.geomspace(20, 1e4, points)
    assert found.compare((hz, 20 * np.log10(np.abs(found.response(hz))))).passed


def of_review(sections: int) -> None:
    lines = [f"R{k} n{k} a{k} 1k\nC{k} a{k} 0 10n\nE{k} n{k + 1} 0 a{k} 0 1" for k in range(sections)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "chain.cir")).write_text("\n".join(["* a chain", "V1 n0 0 AC 1", *lines, ".end"]))
        assert str(check(path, input="n0", output=f"n{sections}"))


def of_board(parts: int) -> None:
    """These two boards have 16 and 155 parts."""
    shape = {16: dict(order=4), 160: dict(order=24, topology="biquad")}[parts]
    with tempfile.TemporaryDirectory() as folder:
        assert make_pcb(design("lowpass", fc="1k", opamp="TL072", **shape), Path(folder))[0].passed


def measure(job, size: int) -> tuple[float, float]:
    of_order(1)
    start = time.process_time()
    job(size)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        sizes = {of_order: 2, with_limits: 2, from_stock: 200, of_trials: 10_000, of_curve: 2000, of_ladder: 1}
        for job, usual in (sizes | {of_delay: 50, of_measurement: 400, of_review: 3, of_board: 16}).items():
            if sys.argv[1:] and job.__name__ not in sys.argv:
                continue
            (seconds, memory), (longer, more) = (pool.submit(measure, job, n).result() for n in (usual, 10 * usual))
            print(
                f"{job.__name__} {usual:,} to {10 * usual:,}: {longer / seconds:.1f} times the time ({longer:.2f} s), "
                f"{more / memory:.2f} times the memory ({more:.0f} MB)"
            )


if __name__ == "__main__":
    main()
