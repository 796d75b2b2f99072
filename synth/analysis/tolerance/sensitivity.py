"""Which parts matter most, which are worth buying tighter, and the worst that the tolerances can do."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spice.values import format_value
from synth.analysis.tolerance import tight
from synth.analysis.tolerance.corners import Box, Corner, corners
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.monte_carlo import stage_figures
from synth.analysis.tolerance.sampling import Tolerances, tolerances_of
from synth.analysis.tolerance.trimming import Trimming, trimming
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.requirements.base import Requirement

_MOST_UPGRADES = 6


@dataclass(frozen=True)
class Sensitivity:
    """What one part does alone.

    `losses` is the dB that each margin loses with it at the worse end of its tolerance, and `share` the largest of
    those as a share of that margin. `f0` and `q` are the percent that its stage's figures move for 1% on the part.
    """

    name: str
    value: float
    tolerance: float
    share: float
    losses: dict[str, float]
    f0: float
    q: float


@dataclass(frozen=True)
class Upgrade:
    """A part to buy tighter, and the pass rate with it and with those listed before it."""

    name: str
    tolerance: float
    pass_rate: float


@dataclass(frozen=True, repr=False)
class Sensitivities:
    """`parts` is ranked, the most harmful first. `pass_rate` is before any of the `upgrades`. `corners` is by limit.

    `trimming` is None unless tight parts will not do.
    """

    parts: tuple[Sensitivity, ...]
    pass_rate: float
    upgrades: tuple[Upgrade, ...]
    corners: dict[str, Corner]
    trimming: Trimming | None = None
    _room: dict[str, tuple[Requirement, float]] = field(kw_only=True, compare=False)

    def loss_texts(self, part: Sensitivity) -> list[str]:
        """What this part can take of each margin, in that margin's own unit."""
        return [limit.loss_text(margin, part.losses[name]) for name, (limit, margin) in self._room.items()]

    def as_data(self) -> dict[str, Any]:
        return {
            "parts": list(map(vars, self.parts)),
            "pass_rate": self.pass_rate,
            "upgrades": list(map(vars, self.upgrades)),
            "corners": {name: vars(corner) for name, corner in self.corners.items()},
            "trimming": self.trimming and self.trimming.as_data(),
        }

    def __str__(self) -> str:
        limits = "".join(f"{name:>13}" for name in self.corners)
        lines = [
            "Sensitivities: what one part can take of each margin, and its largest share of a margin",
            f"  {'part':<6}{'value':>8}{'tol':>7}{limits}{'share':>9}{'S(f0)':>8}{'S(Q)':>8}",
        ]
        for x in self.parts:
            losses = "".join(f"{loss:>13}" for loss in self.loss_texts(x))
            slopes = "".join(f"{round(slope, 2) + 0:+8.2f}" for slope in (x.f0, x.q))
            lines.append(
                f"  {x.name:<6}{format_value(x.value):>8}{100 * x.tolerance:6.3g}%{losses}{x.share:9.0%}{slopes}"
            )
        advice = "Worth buying tighter:" if self.upgrades else "No few tighter parts would raise it much."
        lines += ["", f"{self.pass_rate:.1%} of boards pass. {advice}"]
        for k, u in enumerate(self.upgrades):
            lines.append(f"  {'and ' if k else ''}{u.name} at {100 * u.tolerance:g}%: {u.pass_rate:.1%}")
        if self.trimming:
            wrapped = (
                textwrap.fill(x, 110, initial_indent="  ", subsequent_indent="    ") for x in self.trimming.lines
            )
            lines += ["", "Trimming", *wrapped]
        lines += ["", "Worst-case corners"]
        for name, corner in self.corners.items():
            ends = " ".join(f"{part}{'+' if sign > 0 else '-'}" for part, sign in corner.signs.items() if sign)
            state = "" if corner.stable else ", unstable"
            text = f"{name} margin {self._room[name][0].margin_text(corner.margin)}{state}: {ends or 'as designed'}"
            lines.append(textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="    "))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Sensitivities: {', '.join(part.name for part in self.parts[:3])} matter most>"


def sensitivities(design: Realization, tolerances: Tolerances | None) -> Sensitivities:
    board = design.board
    box = Box(board, Grid.of(design.spec, design.target).limits, tolerances_of(board, tolerances))
    single = np.eye(len(board.parts))
    room, up, down = box.margins(0 * single[:1]), box.margins(single), box.margins(-single)
    losses = {name: (room[name] - np.minimum(up[name], down[name])).clip(0) for name in room}
    shares = np.max([losses[name] / max(room[name][0], 0.01) for name in room], axis=0)
    f0, q = _slopes(board)
    rows = (
        Sensitivity(p.name, p.value, box.tolerances[p.name], float(shares[k]), lost, float(f0[k]), float(q[k]))
        for k, p in enumerate(board.parts)
        for lost in [{name: float(x[k]) for name, x in losses.items()}]
    )
    ranked = tuple(sorted(rows, key=lambda row: (-round(row.share, 9), -abs(row.f0) - abs(row.q))))
    nominal = {name: (box.limits.named[name], float(x[0])) for name, x in room.items()}
    return Sensitivities(ranked, *_upgrades(box), corners(box), trimming(design, box.tolerances), _room=nominal)


def _slopes(board: Board) -> list[list[float]]:
    """d ln f0 / d ln x and d ln Q / d ln x, for each part x."""
    nudges = np.exp(1e-5 * np.stack([np.eye(len(board.parts)), -np.eye(len(board.parts))], axis=1))
    values = {part.name: part.value * nudge for part, nudge in zip(board.parts, nudges, strict=True)}
    stages = [stage_figures(board, placed, values) for placed in board.placed]
    return [
        list(sum((np.log(s[name][0] / s[name][1]) / 2e-5 for s in stages if name in s), np.zeros(len(board.parts))))
        for name in ("f0", "q")
    ]


def _upgrades(box: Box) -> tuple[float, tuple[Upgrade, ...]]:
    chosen, (before, *after) = tight.upgrades(box.board, box.limits, box.tolerances, _MOST_UPGRADES)
    return before, tuple(Upgrade(*part, rate) for part, rate in zip(chosen.items(), after, strict=True))
