"""A finished design: a small frozen value, whose methods are doors to the modules that do the work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from spice.nodal import Array
from spice.values import parse_positive
from synth.analysis import advice, figures, sampling, verification
from synth.analysis.limits import Limits, squared
from synth.approximation.target import Target
from synth.board import Board
from synth.output import netlist, summary
from synth.spec.filter import Spec
from synth.spec.parsing import frequencies
from synth.topologies import Stage


@dataclass(frozen=True, repr=False)
class Design:
    """A circuit for a spec. `target` is the ideal response that it aims at; `request` is what `design` was given."""

    spec: Spec
    target: Target
    board: Board
    name: str = ""
    notes: tuple[str, ...] = ()
    request: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def order(self) -> int:
        """The low-pass prototype's order. A band filter has twice as many poles."""
        return self.target.order

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.board.stages

    @property
    def polarity(self) -> str:
        """`normal` or `inverted`."""
        return "inverted" if self.board.inverting else "normal"

    @property
    def output_resistance(self) -> float:
        """In ohms: that of the trim divider, or zero where an op-amp drives the output."""
        return self.board.output_resistance

    @cached_property
    def margins(self) -> dict[str, float]:
        """The analytic response's room to spare against each limit, in dB."""
        limits = Limits.of(self.spec, self.target)
        return {name: float(x) for name, x in limits.margins(squared(self.response(limits.f))).items()}

    @cached_property
    def build_yield(self) -> float:
        """The share of boards that meet the spec, from 4,000 that the search never saw."""
        return sampling.pass_rate(self.board, Limits.coarse(self.spec, self.target, self.order), 4000, seed=0)

    @cached_property
    def min_gbw(self) -> float | None:
        """The least gain-bandwidth in Hz that keeps these parts within spec; None if they miss it as it is."""
        return figures.least_gbw(self.spec, self.target, self.board)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.notes, *advice.advise(self.spec, self.target, self.board)]

    def response(self, f_hz: ArrayLike) -> Array:
        """The analytic response: the complex gain of these parts with the op-amp, source and load."""
        f = frequencies(f_hz)
        return self.board.response(f.ravel()).reshape(f.shape)[()]

    def to_netlist(self, dialect: str = "ngspice", *, subckt: str | None = None, trials: int | None = None) -> str:
        """The netlist for `ngspice` or `ltspice`.

        `subckt` makes it a block of that name, with pins in, out, vcc and vee. `trials` gives an LTspice netlist
        `mc()` tolerances and that many steps.
        """
        title = f"{self.name}: " * bool(self.name) + summary.description(self)
        return netlist.netlist(title, self.spec, self.board, dialect, subckt, trials)

    def verify(self, netlist: str | None = None, *, tol_db: float | None = None) -> verification.Verification:
        """Run the netlist, or an edited copy of it, in ngspice. `tol_db` applies where there is no mask."""
        spec = self.spec if tol_db is None else replace(self.spec, tol_db=parse_positive(tol_db, "dB", "tol_db"))
        return verification.verify(self.to_netlist() if netlist is None else netlist, spec, self.target, self.board)

    def __str__(self) -> str:
        return summary.summary(self)

    def __repr__(self) -> str:
        return f"<Design: {summary.description(self)}, {len(self.stages)} stages>"
