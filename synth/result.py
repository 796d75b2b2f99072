"""A finished design: a small frozen value, whose methods are doors to the modules that do the work."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.values import parse_positive
from synth.analysis import advice, figures, transient, verification
from synth.analysis.headroom import Headroom, analytic_headroom, simulated_headroom
from synth.analysis.limits import Limits, squared
from synth.analysis.noise import Noise, output_noise
from synth.analysis.tolerance import sampling, sensitivity
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.monte_carlo import monte_carlo
from synth.analysis.tolerance.spread import MonteCarlo
from synth.approximation.target import Target
from synth.board import Board
from synth.output import bom, netlist, saving, summary
from synth.spec.filter import Spec
from synth.spec.parsing import frequencies
from synth.topologies import Stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FilePath = str | os.PathLike[str]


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
        return sampling.pass_rate(self.board, Grid.of(self.spec, self.target).limits, 4000, seed=0)

    @cached_property
    def min_gbw(self) -> float | None:
        """The least gain-bandwidth in Hz that keeps these parts within spec; None if they miss it as it is."""
        return figures.least_gbw(self.spec, self.target, self.board)

    @cached_property
    def warnings(self) -> list[str]:
        found = [*self.notes, *advice.advise(self.spec, self.target, self.board), *analytic_headroom(self).warnings]
        return found + (advice.low_yield(self.build_yield) if self.spec.has_mask else [])

    def response(self, f_hz: ArrayLike) -> Array:
        """The analytic response: the complex gain of these parts with the op-amp, source and load."""
        f = frequencies(f_hz)
        return self.board.response(f.ravel()).reshape(f.shape)[()]

    def group_delay(self, f_hz: ArrayLike) -> Array:
        """The analytic response's group delay, in seconds."""
        return transient.group_delay(self, f_hz)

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

    def monte_carlo(
        self,
        trials: int = 10_000,
        seed: int = 0,
        *,
        engine: str = "fast",
        distribution: str = "uniform",
        tolerances: sampling.Tolerances | None = None,
        gbw_tol: float | str = 0,
        points: int | None = None,
        executor: Executor | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> MonteCarlo:
        """Judge many boards built from parts within tolerance, with the `fast` engine or in `ngspice`.

        `distribution="normal"` takes a tolerance as three sigma. `tolerances` overrides them by designator, and
        `gbw_tol` spreads each op-amp's gain-bandwidth. `points` asks for a finer sweep. An `executor` shares the work
        out and changes no result. `progress` is called with the boards done and the total.
        """
        options = (engine, distribution, tolerances, gbw_tol, points, executor, progress)
        return monte_carlo(self, trials, seed, *options)

    def sensitivities(self, *, tolerances: sampling.Tolerances | None = None) -> sensitivity.Sensitivities:
        """The parts ranked by their effect on the margins, those worth buying tighter, and the worst-case corners."""
        return sensitivity.sensitivities(self, tolerances)

    def noise(self, band: Sequence[float | str] | None = None) -> Noise:
        """The output noise from ngspice: its spectrum, its total between two frequencies, and where it comes from."""
        return output_noise(self, band)

    def headroom(self) -> Headroom:
        """Each op-amp's peak gain and load from ngspice, and the largest input before one clips or slews."""
        return simulated_headroom(self)

    def step(self, *, within: float | str = 0.02) -> transient.Step:
        """The small-signal step response from ngspice, beside the analytic one. `within` is the settling band."""
        return transient.step(self, within)

    def impulse(self) -> transient.Impulse:
        """The small-signal impulse response from ngspice, beside the analytic one."""
        return transient.impulse(self)

    def save(self, path: FilePath) -> Path:
        """Write the design, with its chosen parts, as JSON that `load` opens."""
        return saving.save(self, path)

    def schematic(self, path: FilePath) -> Path:
        """Draw the schematic to an .svg, .png or .pdf file."""
        from synth.output.schematic import save_schematic

        return save_schematic(self, path)

    def to_asc(self) -> str:
        """The schematic for LTspice, ready to run."""
        from synth.output.schematic import asc_text

        return asc_text(self)

    def to_bom(self) -> str:
        """The bill of materials as CSV text."""
        return bom.bom_csv(self)

    def plot(self, ax: "Axes | None" = None, kind: str = "magnitude", **options: Any) -> "Axes":
        """Draw one kind of plot on matplotlib axes, and return them. docs/reports.md lists the kinds."""
        from synth.output.plots import plot_design

        return plot_design(self, ax, kind, **options)

    def report(self, path: FilePath) -> Path:
        """Verify the design and write its report, as one self-contained HTML file."""
        from synth.output.report import write_report

        return write_report(self, path)

    def _repr_svg_(self) -> str:
        from synth.output.schematic import design_svg

        return design_svg(self)

    def __str__(self) -> str:
        return summary.summary(self)

    def __repr__(self) -> str:
        return f"<Design: {summary.description(self)}, {len(self.stages)} stages>"
