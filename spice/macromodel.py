"""A vendor's op-amp model, as text that is safe to put into a netlist."""

from dataclasses import dataclass

from spice.errors import SpecError
from spice.safety import is_card, is_comment

ROLES = ("in+", "in-", "v+", "v-", "out")


@dataclass(frozen=True)
class Macromodel:
    """`text` defines the subcircuit `subckt` and all that it needs. `pins` gives each of its pins' role, in order."""

    text: str
    subckt: str
    pins: tuple[str, ...] = ROLES

    def __post_init__(self) -> None:
        vars(self).update(pins=tuple(self.pins))
        for line in self.text.split("\n"):
            if not (is_card(line) or is_comment(line)):
                raise SpecError(f"the macromodel's line {line[:60]!r} is not plain circuit text, and could run commands.")
