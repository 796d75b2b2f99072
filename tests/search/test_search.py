"""The search for one stage, and a slice of the random sweep."""

import runpy
from pathlib import Path

import eseries
import numpy as np
import pytest

from synth import Parts, SallenKeyLP, Section
from synth.parts.series import series_values

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
ACCURACY, SWEEP = (runpy.run_path(str(BENCHMARKS / name)) for name in ("accuracy.py", "random_specs.py"))


@pytest.mark.parametrize("name", ["E3", "E6", "E12", "E24", "E48", "E96", "E192"])
def test_series_are_those_of_the_standard(name):
    assert series_values(name, 1e3, 1e5).tolist() == pytest.approx(
        list(eseries.erange(eseries.ESeries[name], 1e3, 1e5))
    )


@pytest.mark.parametrize(("series", "limit"), [("E96", 0.002), ("E24", 0.007)])
def test_accuracy_of_single_sections(series, limit):
    assert np.mean(ACCURACY["errors"](Parts(series), ACCURACY["by_realize"]) <= limit) >= 0.95


def test_candidates_are_distinct_and_the_first_is_the_one_realized():
    section = Section.from_coefficients([1], [1, 0.7654, 1], fc=500)
    stages = SallenKeyLP().candidates(section, count=10)
    assert len({(stage.f0, stage.q) for stage in stages}) == 10
    assert stages[0] == SallenKeyLP().realize(section, Parts())
    r1, r2, c1, c2 = (stages[0].values[role] for role in ("R1", "R2", "C1", "C2"))
    assert stages[0].f0 == pytest.approx(1 / (2 * np.pi * np.sqrt(r1 * r2 * c1 * c2)))
    assert stages[0].q == pytest.approx(np.sqrt(r1 * r2 * c1 / c2) / (r1 + r2))


OUTCOMES = {
    "passed": (2, 5, 6, 15, 17, 18, 23, 28, 29, 32, 33, 34, 35, 39, 41),
    "InfeasibleError": (4, 8, 31),
    "SpecError": (11, 37),
}


@pytest.mark.parametrize(("seed", "outcome"), [(seed, end) for end, seeds in OUTCOMES.items() for seed in seeds])
def test_each_random_request_ends_as_it_should(seed, outcome):
    assert SWEEP["outcome"](SWEEP["random_request"](seed)) == outcome
