"""Designs side by side: what each op-amp and part buys in yield."""

from collections.abc import Sequence

from matplotlib import ticker
from matplotlib.axes import Axes

from synth.analysis.study import Study
from synth.output.plots.canvas import finish

_MARKERS = "osD^vP"
_ROOM = 1.5  # The axis runs on by this many parts at each end.


def tradeoffs(ax: Axes, designs: Sequence[Study]) -> None:
    """A marker for each count of op-amps, hollow where some parts are tight. Each point has its row's number."""
    groups = sorted({(design.figures.opamps, bool(design.board.tight)) for design in designs})
    counts = sorted({opamps for opamps, _ in groups})
    for opamps, tight in groups:
        own = [d.figures for d in designs if (d.figures.opamps, bool(d.board.tight)) == (opamps, tight)]
        k, label = counts.index(opamps), f"{opamps} op-amp{'' if opamps == 1 else 's'}" if opamps else "passive"
        label += ", tight parts" if tight else ""
        style = {"color": f"C{k}", "marker": _MARKERS[k % len(_MARKERS)], "fillstyle": "none" if tight else "full"}
        ax.plot([x.parts for x in own], [x.build_yield for x in own], linestyle="none", label=label, **style)  # type: ignore[arg-type]
    together: dict[tuple[int, float], list[str]] = {}
    for k, design in enumerate(designs):
        together.setdefault((design.figures.parts, round(design.figures.build_yield * 20) / 20), []).append(str(k))
    for (parts, _), rows in together.items():
        at = (parts, designs[int(rows[0])].figures.build_yield)
        ax.annotate(", ".join(rows), at, xytext=(0, -14), textcoords="offset points", ha="center", fontsize="small")
    counted = [design.figures.parts for design in designs]
    ax.set(xlabel="Passive parts", xlim=(min(counted) - _ROOM, max(counted) + _ROOM), ylim=(-0.1, 1.05))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    finish(ax, "Trade-offs, by row", "Yield")
