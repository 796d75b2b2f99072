"""Trimmers as parts."""

import json
import re
from functools import cache

import numpy as np
import pytest
import second_opinion as plain
from drawing.subjects import check_asc
from pytest import approx

from synth import SpecError, design, load
from synth.analysis.tolerance.sampling import Sampler


@cache
def sharp():
    return design("bandpass", f0="1k", q=50, opamp="TL072", trimmers=True)


def built(d, values):
    netlist = d.to_netlist()
    for name, x in values.items():
        netlist = re.sub(rf"(?m)^({name} \S+ \S+) \S+$", rf"\1 {x}", netlist)
    return netlist


def test_a_sharp_bandpass_is_in_tune_in_ngspice_once_it_is_trimmed_as_told():
    d = sharp()
    assert d.verify().passed and d.build_yield > 0.98 and len(d.trimming.trimmers) == 2
    values = {x.name: 1.04 * x.value for x in d.board.parts if x.kind == "C"}

    def gain():
        return plain.response(built(d, values), "lin 1 1k 1k")[1][0]

    assert abs(gain()) < 0.3
    for trimmer in d.trimming.trimmers:  # This is a bisection over the screw's travel.
        low, high = 0, 0.9 * trimmer.travel
        for _ in range(10):
            values[trimmer.part] = (low + high) / 2
            turn_up = np.angle(gain()) > 0 if trimmer.adjust == "phase" else abs(gain()) < trimmer.aim
            low, high = (values[trimmer.part], high) if turn_up else (low, values[trimmer.part])
    assert np.abs(plain.response(built(d, values), "lin 3 990 1010")[1]) == approx([0.707, 1, 0.707], rel=0.05)


def test_the_trimmers_are_ordered_drawn_and_explained(tmp_path):
    d = sharp()
    rows = [row for row in d.to_bom().splitlines() if ",trimmer," in row]
    assert sorted(row.split(",")[0] for row in rows) == ["RV1", "RV2"]
    check_asc(d.to_asc(), d.to_netlist("ltspice"))
    page = d.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "adjust RV1 until" in page and "adjust RV2 until" in page and ">RV1<" in page


def test_they_are_saved_and_a_file_that_misplaces_one_is_refused(tmp_path):
    path = sharp().save(tmp_path / "d.json")
    again = load(path)
    assert (again.to_netlist(), again.build_yield) == (sharp().to_netlist(), sharp().build_yield)
    data = json.loads(path.read_text()) | {"checksum": None}
    data["trimmers"][0]["role"] = "C1"
    path.write_text(json.dumps(data))
    with pytest.raises(SpecError, match="trimmer 1 does not match"):
        load(path)


def test_a_trimmed_notch_is_deep_on_built_boards():
    d = design("notch", f0=50, q=5, trimmers=True)
    run = d.monte_carlo(3)
    assert all(abs(plain.response(built(d, run.values(k)), "lin 1 50 50")[1][0]) < 0.01 for k in range(3))


def test_none_is_fitted_or_advised_where_it_would_not_rescue_the_board():
    d = design("lowpass", order=8, fc="1k", response="chebyshev1", ripple=1, tol_db=0.2, trimmers=True)
    assert d.build_yield < 0.5 and d.trimming is None and "RV1" not in d.to_netlist()
    assert any("No trimmer is fitted" in warning for warning in d.warnings)


def test_a_trimmer_drifts_as_cermet_does():
    """Bourns gives the 3296W 100 ppm for each degree."""
    sampler = Sampler(sharp().board, sharp().board.tolerances, seed=0)
    room, hot = (sampler.values(range(200), celsius)["RV1"] for celsius in (25, 125))
    assert np.abs(hot / room - 1).max() == approx(100e-6 * 100, rel=0.05)
