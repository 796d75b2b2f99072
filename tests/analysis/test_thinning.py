"""Boards that are solved at a few frequencies, against the whole nodal matrix of each at every one."""

import numpy as np
import pytest
from second_opinion import one_by_one

from spice.solving.thinning import thinned
from synth import design
from synth.analysis.tolerance.sampling import Sampler


@pytest.mark.parametrize("name", ["highpass", "fork", "loaded fork", "twin-t", "biquad"])
def test_a_large_batch_has_the_gains_of_the_nodal_equations(named, name):
    d = named(name)
    f = d.target.frequencies(d.spec.fmin, d.spec.fmax)[::2]
    values = Sampler(d.board, d.board.tolerances, 0).values(range(400))
    some = {part: x[1::40] for part, x in values.items()}
    expected = one_by_one(d.board.circuit, f, some)
    assert np.allclose(d.board.response(f, values)[1::40], expected, rtol=1e-6, atol=1e-11)


def test_most_work_is_spared_and_a_board_of_another_kind_is_solved_in_full():
    s, rng, points = 1j * np.linspace(0.1, 3, 200), np.random.default_rng(0), []
    below = 1 + s * rng.uniform(0.5, 1.5, (500, 1)) + s**2 * rng.uniform(0.5, 1.5, (500, 1))
    below[7] += 0.01 * s**5
    exact = np.array([s * rng.uniform(1, 2, (500, 1)) / below, below])

    def solve(rows, columns):
        points.append(len(rows) * len(columns))
        return exact[:, rows][..., columns]

    assert np.allclose(thinned(solve, 500, 200), exact[0], rtol=1e-9, atol=0)
    assert sum(points) < 0.15 * below.size
    assert np.allclose(thinned(solve, 500, 200, as_power=True), abs(exact[0]) ** 2, rtol=1e-9, atol=0)


def test_so_has_one_that_is_solved_by_sparse_elimination():
    d = design("lowpass", order=2, fc="10k", opamp="MCP6002", supply=3.3, output_rc=(200, "1n"))
    f, values = np.geomspace(10, 1e6, 120), Sampler(d.board, d.board.tolerances, 0).values(range(400))
    expected = one_by_one(d.board.circuit, f, {part: x[1::40] for part, x in values.items()})
    assert d.board.response(f, values)[1::40] == pytest.approx(expected, rel=1e-6)
