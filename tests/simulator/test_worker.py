"""The ways in which ngspice's library and PySpice go wrong, and the worker that keeps them from the caller."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from spice import ngspice
from spice.errors import NetlistRefusedError, SimulatorError
from synth import design

DIVIDER = "* divider\nV1 in 0 DC 1 AC 1\nR1 in out 3k\nR2 out 0 1k\n{}\n.end\n"
ENDLESS = "tran 1n 1000 999"  # it stores nothing until its last second
ROOT = Path(ngspice.__file__).parents[1]
PRELUDE = f"""
import os, sys
from spice import ngspice
def divided():
    return ngspice.simulate({DIVIDER.format("")!r}, ["op"])[0]["out"][0]
"""


def divided(extra="", **options):
    return ngspice.simulate(DIVIDER.format(extra), ["op"], **options)[0]["out"][0]


def script(folder, body, **environment):
    """Run a script with no `__main__` guard. It must end well, and print nothing to stderr."""
    (folder / "script.py").write_text(PRELUDE + textwrap.dedent(body))
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def ends(pid):
    """True once the process has gone, or is only waiting to be collected."""
    for _ in range(300):
        try:
            os.kill(pid, 0)
            if sys.platform == "linux" and ") Z" in Path(f"/proc/{pid}/stat").read_text():
                return True
        except (ProcessLookupError, FileNotFoundError):
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(
    "broken",
    [
        "X1 in out nothing",
        "X1 in out three\n.subckt three a b c\nR1 a b 1\n.ends",
        "R3 out 0 {undefined}",
        "C1 out floating 1n\nC2 floating 0 1n",
    ],
)
def test_a_broken_netlist_gives_no_stale_result_and_spoils_no_later_run(broken):
    assert divided() == pytest.approx(0.25)
    with pytest.raises(NetlistRefusedError):
        divided(broken)
    assert divided("R3 out 0 1k") == pytest.approx(1 / 7)


@pytest.mark.parametrize("line", [".include lost.cir", ".lib lost.lib", ".control\nquit\n.endc", "*# quit"])
def test_commands_and_includes_never_reach_the_library(line):
    with pytest.raises(NetlistRefusedError, match="could run commands"):
        divided(line)


def test_a_netlist_needs_its_end():
    with pytest.raises(NetlistRefusedError, match=r"no `\.end`"):
        ngspice.simulate(DIVIDER.format("").replace(".end", ""), ["op"])


def test_notes_on_stderr_are_no_failure(tmp_path):
    extra = ".options noopiter\nV2 other 0 AC 1\nR3 other 0 1"
    (tmp_path / "a.cir").write_text(DIVIDER.format(extra + "\n.op"))
    assert "Note:" in subprocess.run(["ngspice", "-b", "a.cir"], cwd=tmp_path, capture_output=True, text=True).stderr
    assert divided(extra) == pytest.approx(0.25)


def test_poly_sources_find_their_code_model():
    assert divided("G1 0 out POLY(1) in 0 0 0 1m") == pytest.approx(1)


def test_the_vendors_dialect_does_not_outlast_its_run():
    limited = "G1 0 out VALUE={LIMIT(V(in), 0, 1m)}"
    assert divided(limited, vendor_syntax=True) == pytest.approx(1)
    assert divided(limited) != pytest.approx(1)  # ngspice's own LIMIT is another function


def test_numbered_nodes_and_frequencies_are_read_back():
    (found,) = ngspice.simulate(DIVIDER.format("").replace("out", "7"), ["ac lin 3 10 30"], ["frequency", "7"])
    assert {name: list(x.real) for name, x in found.items()} == {
        "frequency": [10, 20, 30],
        "7": [pytest.approx(0.25)] * 3,
    }


def test_a_hang_meets_the_timeout():
    with pytest.raises(SimulatorError, match=r"did not finish within 0\.3 s"):
        ngspice.simulate(DIVIDER.format(""), [ENDLESS], timeout=0.3)
    assert divided() == pytest.approx(0.25)


def test_a_worker_killed_in_mid_run_is_replaced():
    divided()
    victim = ngspice._pool.idle[-1].process
    victim.send_signal(signal.SIGSTOP)  # so that the run cannot end before the kill
    timer = threading.Timer(0.2, victim.kill)
    timer.start()
    assert divided("R3 out 0 1k") == pytest.approx(1 / 7)
    timer.join()
    assert victim.returncode == -signal.SIGKILL


def test_verify_from_eight_threads():
    designs = [design("lowpass", order=1, fc=100 * k) for k in range(1, 9)]
    with ThreadPoolExecutor(8) as pool:
        verdicts = list(pool.map(lambda made: made.verify(), designs * 3))
    for made, verdict in zip(designs * 3, verdicts, strict=True):
        assert verdict.passed
        assert verdict.response == pytest.approx(made.response(verdict.frequencies))


def test_a_plain_script_ignores_spiceinit_logs_nothing_and_leaves_nothing(tmp_path):
    (tmp_path / ".spiceinit").write_text(f"echo ran > {tmp_path / 'marker'}\n")
    (tmp_path / "temporary").mkdir()
    body = """
        import logging
        logging.basicConfig(level=logging.DEBUG)
        print(divided(), ngspice._pool.idle[0].process.pid)
    """
    folders = {"HOME": str(tmp_path), "SPICE_USERINIT_DIR": str(tmp_path), "TMPDIR": str(tmp_path / "temporary")}
    value, pid = script(tmp_path, body, **folders).split()
    assert float(value) == pytest.approx(0.25)
    assert ends(int(pid))
    assert not (tmp_path / "marker").exists()
    assert list((tmp_path / "temporary").iterdir()) == []
    (tmp_path / "a.cir").write_text(DIVIDER.format(".op"))
    subprocess.run(["ngspice", "-b", "a.cir"], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "marker").exists()  # as plain ngspice would have it


def test_a_busy_worker_does_not_outlive_a_caller_that_dies(tmp_path):
    (tmp_path / "temporary").mkdir()
    body = f"""
        import threading
        divided()
        print(ngspice._pool.idle[0].process.pid, flush=True)
        threading.Timer(0.2, os._exit, [0]).start()
        ngspice.simulate({DIVIDER.format("")!r}, [{ENDLESS!r}])
    """
    assert ends(int(script(tmp_path, body, TMPDIR=str(tmp_path / "temporary"))))
    assert list((tmp_path / "temporary").iterdir()) == []


def test_a_forked_child_has_its_own_worker_and_spares_its_parents(tmp_path):
    body = """
        divided()
        own = ngspice._pool.idle[0]
        if not (child := os.fork()):
            sys.exit(0 if abs(divided() - 0.25) < 1e-9 and ngspice._pool.idle[0] is not own else 1)
        print(os.waitpid(child, 0)[1], round(divided(), 9), ngspice._pool.idle == [own])
    """
    assert script(tmp_path, body, PYTHONWARNINGS="ignore::DeprecationWarning").split() == ["0", "0.25", "True"]


def test_without_the_library_all_but_verify_works(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "libngspice.so"))
        made = design("lowpass", order=1, fc="1k")
        assert "\nR1 " in made.to_netlist()
        for _ in range(2):  # PySpice itself fails in another way the second time
            with pytest.raises(SimulatorError, match=r"Install it with:\n.*ngspice"):
                made.verify()
    assert made.verify()
