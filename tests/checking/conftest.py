import pytest

from synth import check


@pytest.fixture
def run(tmp_path):
    """Check netlist text, by default as the low-pass of f0 1073 Hz and Q 0.7416 that most tests here build."""

    def run(text, kind="lowpass", **keywords):
        path = tmp_path / "board.cir"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        asked = {"f0": 1073.0, "q": 0.7416, "tol_db": 0.02} if not keywords.keys() & {"f0", "fc", "fpass"} else {}
        return check(path, kind, **asked | keywords)

    return run
