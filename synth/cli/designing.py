"""`synth design`."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from synth.analysis.limits import ROUNDING_DB
from synth.analysis.verification import Verification
from synth.cli.flags import with_flags
from synth.cli.obtaining import What, obtain
from synth.errors import SimulatorError
from synth.output.folder import write_folder
from synth.output.summary import as_data

app = typer.Typer()
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")]


def verdict_data(verdict: Verification) -> dict[str, Any]:
    error = None if math.isnan(verdict.max_error_db) else verdict.max_error_db
    return {
        "passed": verdict.passed,
        "problems": verdict.problems,
        "notes": verdict.notes,
        "margins": verdict.margins,
        "max_error_db": error,
    }


@app.command("design")
@with_flags()
def design_command(
    what: What,
    flags: dict[str, Any],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FOLDER", help="Write the design's files here.")
    ] = None,
    as_json: AsJson = False,
    no_verify: Annotated[bool, typer.Option("--no-verify", help="Do not run ngspice.")] = False,
) -> None:
    """Design a filter, and verify it in ngspice."""
    found, verdict, failure = obtain(what, flags), None, None
    try:
        verdict = None if no_verify else found.verify()
    except SimulatorError as error:  # the design is still worth having
        failure = error
    if not as_json:
        print(
            found,
            "",
            "ngspice: not run, so this design is not verified" if verdict is None else verdict,
            sep="\n",
            flush=True,
        )
    written = write_folder(found, out, verdict) if out else []
    if as_json:
        verification = None if verdict is None else verdict_data(verdict)
        print(json.dumps(as_data(found) | {"verification": verification, "files": list(map(str, written))}, indent=2))
    elif written:
        print("", *(f"wrote {path}" for path in written), sep="\n")
    if failure:
        raise failure
    met = min(found.margins.values()) >= -ROUNDING_DB if verdict is None else verdict.passed
    raise typer.Exit(0 if met else 1)
