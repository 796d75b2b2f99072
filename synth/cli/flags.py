"""The flags that mirror the keywords of `design`, shared by every subcommand that needs a spec."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer

from synth.errors import SpecError
from synth.selection.options import FAMILIES
from synth.spec.filter import RESPONSES

# For each keyword: the name of its value in the help (None for a switch), and the help.
FLAGS: dict[str, tuple[str | None, str]] = {
    "fpass": ("HZ", "Pass edge; two for a band, as in --fpass 1820 2772."),
    "fstop": ("HZ", "Stop edge; two for a band."),
    "apass": ("DB", "Most ripple in the pass band: dB, '5%' or '5% power'."),
    "astop": ("DB", "Least attenuation in the stop band."),
    "order": ("N", "The prototype's order, with --fc."),
    "fc": ("HZ", "Cutoff; two for a band."),
    "ripple": ("DB", "Pass-band ripple, with --order."),
    "norm": ("NAME", "What a Bessel's fc means: magnitude, delay or phase."),
    "f0": ("HZ", "One section's frequency."),
    "q": ("Q", "One section's Q."),
    "bandwidth": ("HZ", "In place of --q."),
    "fz": ("HZ", "A notch's null, if it is not at f0."),
    "response": ("NAME", f"{', '.join(RESPONSES)}."),
    "gain": ("GAIN", "V/V, or 20dB. Default 1."),
    "gain_tol": ("DB", "How far the gain may be off. Default 0.5."),
    "gain_at": ("WHERE", "reference (default) or peak."),
    "polarity": ("NAME", "any (default), normal or inverted."),
    "fmax": ("HZ", "Where the top band ends. Default 10 x the highest edge."),
    "tol_db": ("DB", "With no mask, how far the pass band may be from the target. Default 0.5."),
    "max_order": ("N", "The highest order allowed."),
    "relax": (None, "Keep the pass band, and take the attenuation that --max-order gives."),
    "edge": ("NAME", "centre (default), or pass or stop to meet that edge exactly."),
    "topology": ("NAME", f"{', '.join(FAMILIES)}."),
    "trim": ("NAME", "auto, or divider for an output gain-trim divider."),
    "min_yield": ("SHARE", "The share of built boards that must meet the mask, like 95%."),
    "resistors": ("SERIES", "E3 to E192, or exact. Default E96."),
    "capacitors": ("SERIES", "E3 to E192, or exact. Default E12."),
    "exact": (None, "Exact values with no tolerance, as in a textbook."),
    "r_tol": ("TOL", "Resistor tolerance. Default 1%."),
    "c_tol": ("TOL", "Capacitor tolerance. Default 5%."),
    "r_range": ("LOW HIGH", "Default 100 1M."),
    "c_range": ("LOW HIGH", "Default 100p 1u."),
    "pairs": (None, "Allow two resistors in series or two capacitors in parallel."),
    "stock": ("CSV", "Use only the parts listed in this file."),
    "fixed": ("NAME=VALUE", "Pin a value in every stage, like C=10n. May be repeated."),
    "opamp": ("NAME|FILE", "A catalogue name, a model file, or figures like gbw=1M,a0=1e5,rout=50. Default ideal."),
    "subckt": ("NAME", "Which subcircuit of the model file is the op-amp."),
    "pins": ("ORDER", "That subcircuit's pin order, like in+,in-,v+,v-,out."),
    "supply_range": ("LOW HIGH", "The least and most total supply that the model file's part takes."),
    "supply": ("VOLTS", "5 for a single supply, or -15 15."),
    "source": ("OHMS", "Source resistance."),
    "load": ("OHMS", "Load resistance."),
    "name": ("TEXT", "A name for the files and the report."),
}
_PAIRED = ("fpass", "fstop", "fc", "r_range", "c_range", "supply", "supply_range")

Command = Callable[..., None]


def flag_name(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def join_pairs(arguments: Sequence[str]) -> list[str]:
    """`--fpass 1k 2k` as `--fpass 1k,2k`, since an option takes a fixed number of words."""
    words: list[str] = []
    for word in arguments:
        if (
            len(words) > 1
            and words[-2] in map(flag_name, _PAIRED)
            and re.fullmatch(r"[-+]?\.?\d[^/\\]*(?<!\.toml)(?<!\.json)(?<!\.cir)|.*rad/s", word)
        ):
            words[-1] += f",{word}"
        else:
            words.append(word)
    return words


def assignments(texts: Iterable[str], example: str) -> dict[str, Any]:
    """The values in words like `a=1,b=2`, by name. `example` is for the error."""
    items = [item.partition("=") for text in texts for item in text.split(",")]
    for name, sign, _ in items:
        if not sign:
            raise SpecError(f"{name!r} has no value: write it like {example}.")
    return {name.strip(): value for name, _, value in items}


def with_flags(keys: Iterable[str] = FLAGS) -> Callable[[Command], Command]:
    """Give a command these flags. It receives those that were typed as its `flags` argument."""
    names = list(keys)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            typed = {key: value for key in names if (value := arguments.pop(key))}
            flags = {key: _split(value) if key in _PAIRED else value for key, value in typed.items()}
            command(flags=flags, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        parameters = [*own, *map(_parameter, names)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def _split(text: str) -> str | tuple[str, ...]:
    return tuple(text.split(",")) if "," in text else text


def _parameter(key: str) -> inspect.Parameter:
    metavar, text = FLAGS[key]
    kind: Any = bool if metavar is None else list[str] | None if key == "fixed" else str | None
    option = typer.Option(flag_name(key), metavar=metavar, help=text, show_default=False)
    default = False if metavar is None else None
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
