"""`explore` and `synth explore`."""

import itertools
import json
import os
import pty
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure
from second_opinion import assert_meets

from synth import InfeasibleError, SpecError, explore, load
from synth.cli import main
from synth.search.frontier import frontier

MASK = dict(fpass=1e3, fstop=2.5e3, apass=1, astop=40)


@pytest.fixture(scope="module")
def told():
    return []


@pytest.fixture(scope="module")
def rows(told):
    return explore("lowpass", **MASK, progress=lambda *x: told.append(x))


def test_no_row_is_beaten_on_every_figure(rows):
    def costs(d):
        x = d.figures
        return x.opamps, x.parts, len(d.board.tight), -x.build_yield, x.noise, x.current, x.cost

    assert 2 <= len(rows) <= 10 and len({d.figures.opamps for d in rows}) > 1
    assert max(d.build_yield for d in rows) >= 0.99
    for a, b in itertools.permutations(map(costs, rows), 2):
        assert any(x > y for x, y in zip(a, b, strict=True))


def test_a_cheaper_row_stays_though_it_loses_on_all_else(rows):
    def like(**changes):
        return SimpleNamespace(board=rows[0].board, figures=replace(rows[0].figures, **changes))

    sure, cheap, as_dear = like(build_yield=1, cost=2), like(build_yield=0.8, cost=1), like(build_yield=0.7, cost=2)
    assert frontier([sure, cheap, as_dear]) == [sure, cheap]


def test_each_row_is_a_whole_design(rows, tmp_path):
    for row in rows:
        assert_meets(row, MASK | {"kind": "lowpass"})
        assert load(row.save(tmp_path / "row.json")) == row


def test_it_shows_as_a_table_and_a_plot(rows):
    lines, data = str(rows).splitlines(), json.loads(json.dumps(rows.as_data()))["rows"]
    assert lines[0].split() == ["row", "op-amps", "parts", "tight", "yield", "noise", "current", "cost", "design"]
    assert [line.split()[:3] for line in lines[1:]] == [[str(x[k]) for k in ("row", "opamps", "parts")] for x in data]
    assert rows._repr_html_().count("<tr>") == len(rows) + 1
    drawn = sorted(tuple(xy) for line in rows.plot(Figure().subplots()).lines for xy in line.get_xydata())
    assert drawn == sorted((d.figures.parts, d.build_yield) for d in rows)


def test_progress_rises_to_its_total(rows, told):
    assert told == sorted(told) and told[0][0] == 0 and told[-1][0] == told[-1][1] == told[0][1]


def test_stopping_cancels_the_searches_that_have_not_begun():
    class Recording(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            return futures[-1]

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    futures = []
    with Recording(1) as executor, pytest.raises(KeyboardInterrupt):
        explore("lowpass", order=2, fc=1e3, executor=executor, progress=interrupt)
    assert futures[-1].cancelled()


def test_bad_input_and_a_spec_out_of_reach():
    with pytest.raises(SpecError, match="executor is"):
        explore("lowpass", **MASK, executor=4)
    with pytest.raises(InfeasibleError, match="max_order is 2"):
        explore("lowpass", **MASK, max_order=2)


def test_the_command_writes_the_chosen_row(tmp_path, capsys):
    asked = ["explore", "lowpass", "--order", "1", "--fc", "1k"]
    assert main([*asked, "--json", "--row", "0", "-o", str(tmp_path)]) == 0
    row = json.loads(capsys.readouterr().out)["rows"][0]
    assert row["verification"]["passed"] and load(tmp_path / "design.json").figures.noise == row["noise"]
    assert main([*asked, "--row", "99"]) == 2
    assert "the last row is" in capsys.readouterr().err


def test_a_terminal_shows_progress_and_ctrl_c_ends_it_quietly():
    ours, theirs = pty.openpty()
    flags = "explore bandpass --fpass 1340 1990 --fstop 850 3k --apass 0.1 --astop 35"
    command, env = [sys.executable, "-m", "synth", *flags.split()], os.environ | {"TERM": "xterm"}
    shown, deadline = b"", time.monotonic() + 120
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.PIPE, env=env, preexec_fn=hear_ctrl_c) as process:
        while b"Ctrl-C" not in shown and process.poll() is None and time.monotonic() < deadline:
            shown += os.read(ours, 4096) if select.select([ours], [], [], 0.1)[0] else b""
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=120)[0]
    while select.select([ours], [], [], 0)[0]:
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert (process.returncode, printed) == (130, b"") and b"exploring" in shown and b"Traceback" not in shown


def hear_ctrl_c():
    """A test run that was started in the background would hand down its deafness."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
