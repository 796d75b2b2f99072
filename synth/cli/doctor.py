"""`synth doctor`."""

import math
import platform
import shutil
import textwrap
from collections.abc import Iterator
from importlib import metadata
from typing import NamedTuple

import typer

from spice import ngspice
from spice.errors import SimulatorError
from spice.install import code_model_folder, install_line, library_path, missing_code_models
from spice.schematics import kicad_cli
from synth.cli.printing import AsJson, print_json

app = typer.Typer()

_PACKAGES = (
    "numpy",
    "scipy",
    "PySpice",
    "schemdraw",
    "matplotlib",
    "jinja2",
    "pydantic",
    "openpyxl",
    "starlette",
    "uvicorn",
)
_DIVIDER = "* doctor\nV1 in 0 DC 1\nR1 in out 3k\nR2 out 0 1k\n{}\n.end\n"
_SOURCES = "G1 0 out POLY(1) in 0 0 0 1m\nS1 out 0 0 in open\n.model open vswitch(ron=1 roff=1e12 von=1 voff=0)"
_EXIT_BROKEN = 3


class Finding(NamedTuple):
    """`detail` says what was found, or else what to do. Without one that is not `needed`, most things still work."""

    name: str
    ok: bool
    detail: str
    needed: bool = True


@app.command("doctor")
def doctor_command(as_json: AsJson = False) -> None:
    """Say what is installed, try ngspice, and say how to get what is missing."""
    found = [*_python(), *_simulator(), *_programs()]
    healthy = all(x.ok for x in found if x.needed)
    if as_json:
        print_json({"ok": healthy, "findings": [x._asdict() for x in found]})
    else:
        for x in found:
            first, _, rest = x.detail.partition("\n")
            print(f"{'ok' if x.ok else 'MISSING' if x.needed else 'absent':<8} {x.name:<16} {first}")
            print(textwrap.indent(rest + "\n", " " * 26) if rest else "", end="")
        print("\nAll that synth needs is here." if healthy else "\nInstall what is marked MISSING.")
    raise typer.Exit(0 if healthy else _EXIT_BROKEN)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


def _python() -> Iterator[Finding]:
    yield Finding("Python", True, f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    versions = {name: _version(name) for name in _PACKAGES}
    lacking = [name for name, version in versions.items() if not version]
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    yield Finding("packages", not lacking, f"pip install {' '.join(lacking)}" if lacking else listed)


def _gives(extra: str, expected: float) -> None:
    (found,) = ngspice.simulate(_DIVIDER.format(extra), ["op"], vendor_syntax=bool(extra))
    if not math.isclose(found["out"][0], expected, rel_tol=1e-3):
        raise SimulatorError(f"a test circuit gave {found['out'][0]:g} V for {expected:g} V. Try: {install_line()}")


def _simulator() -> Iterator[Finding]:
    try:
        _gives("", 0.25)
    except SimulatorError as error:
        yield Finding("ngspice library", False, str(error))
        return
    yield Finding("ngspice library", True, f"{library_path()}, version {ngspice.version()}; it solves a test circuit")
    try:
        _gives(_SOURCES, 1.0)
    except SimulatorError as error:
        yield Finding("code models", False, str(error) if ngspice.has_code_models() else missing_code_models())
    else:
        yield Finding("code models", True, f"{code_model_folder() or 'loaded by ngspice'}; vendors' models can run")


def _programs() -> Iterator[Finding]:
    programs = (
        ("ngspice program", shutil.which("ngspice"), f"only for running netlists by hand: {install_line()}"),
        ("kicad-cli", kicad_cli.installed(), "only for --pcb, and to check a .kicad_sch: install KiCad 9 or later"),
    )
    for name, path, use in programs:
        yield Finding(name, bool(path), path or use, needed=False)
