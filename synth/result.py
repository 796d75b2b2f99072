"""A finished design: a circuit with its analyses, and with every file that can be written of it."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from synth.analysis.study import Study
from synth.analysis.tolerance.sampling import Tolerances
from synth.output import bom, kicad, saving, schematic, summary
from synth.output.schematic.sheets import design_rows
from synth.output.touchstone import touchstone
from synth.search.alternative import offer
from synth.search.quieter import noise_warning
from synth.topologies.drawing import pictures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from synth.output.comparison import Comparison
    from synth.output.pcb import Pcb

FilePath = str | os.PathLike[str]


class Design(Study):
    """A circuit for a spec. `target` is the ideal response that it aims at; `request` is what `design` was given."""

    @cached_property
    def _offer(self) -> summary.Offer | None:
        return offer(self)

    @cached_property
    def warnings(self) -> list[str]:
        return [*super().warnings, *noise_warning(self)]

    @property
    def alternative(self) -> "Design | None":
        """The design that the summary offers, if any: a passive one, a surer one, or one that uses a spare op-amp."""
        return Design.of(self._offer.design) if self._offer else None

    def summary(self, *, flags: bool = False) -> str:
        """The design in words, as `str` gives it. With `flags`, its advice is as the command takes it."""
        return summary.summary(self, self._offer, flags)

    def explain(self) -> str:
        """What the search tried, a line for each move, and why each result was kept or dropped."""
        return "\n".join(self.record) or "There is no record of a search: a saved design keeps only its result."

    def save(self, path: FilePath) -> Path:
        """Write the design, with its chosen parts, as JSON that `load` opens."""
        return saving.save(self, path)

    def schematic(self, path: FilePath) -> Path:
        """Draw the schematic to an .svg, .png or .pdf file."""
        return pictures.save(design_rows(self), path)

    def to_asc(self) -> str:
        """The schematic for LTspice, ready to run."""
        return schematic.asc_text(self)

    def to_kicad(self, folder: FilePath) -> Path:
        """Write a KiCad project that is ready for layout into this folder, and return its .kicad_pro file."""
        return kicad.write_project(self, folder)

    def to_pcb(self, folder: FilePath) -> "Pcb":
        """Write the design's files into this folder, with a routed board and its `fab` files. It needs KiCad.

        The result is true only if the board passes KiCad's rule check, and ngspice's verdict with its strays.
        """
        from synth.output.folder import write_pcb

        return write_pcb(self, kicad.as_folder(folder))

    def to_touchstone(self) -> str:
        """A passive board's S-parameters, as the text of a Touchstone .s2p file."""
        return touchstone(self)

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

    def compare(
        self,
        measured: Any,
        *,
        column: str | int | None = None,
        level: float | str | None = None,
        output: str | None = None,
        tolerances: Tolerances | None = None,
    ) -> "Comparison":
        """Hold a built board's sweep, as a file or `(hz, db)`, against this circuit, and name the likeliest faults.

        `level` is the decibels that the instrument adds, or `"free"`. See docs/bench.md.
        """
        from synth.output.comparison import compare

        return compare(self, measured, column=column, level=level, output=output, tolerances=tolerances)

    def _repr_svg_(self) -> str:
        return schematic.design_svg(self)

    def __str__(self) -> str:
        return self.summary()
