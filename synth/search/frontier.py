"""Of many designs for one spec, the few that are worth choosing between."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from synth.analysis.study import Study

_Design = TypeVar("_Design", bound=Study)
_SAME_SHARE = 1.12  # Noise or current within this factor, about a decibel, is no reason for a further row.
_SAME_COST = 1.1  # Nor is a cost within this factor.
_SAME_YIELD = 0.005  # Nor is a yield that is this near.
_SAME_LOSS = 1.25  # Nor is one that loses up to this many times as many boards.


class Costs(NamedTuple):
    """The figures that are traded, each the better the lower."""

    opamps: int
    tight: int
    lost: float  # the share of boards
    parts: int
    noise: float  # For a ladder, this is its insertion loss.
    current: float
    dollars: float

    @classmethod
    def of(cls, design: Study) -> "Costs":
        x = design.figures
        noise = x.noise if x.insertion_loss is None else x.insertion_loss
        return cls(x.opamps, len(design.board.tight), 1 - x.build_yield, x.parts, noise, x.current, x.cost)

    def beats(self, other: "Costs") -> bool:
        return self != other and all(mine <= theirs for mine, theirs in zip(self, other, strict=True))

    def eased(self) -> "Costs":
        """As much worse as makes no odds."""
        lost = max(self.lost + _SAME_YIELD, min(self.lost * _SAME_LOSS, self.lost + 10 * _SAME_YIELD))
        noise, current = self.noise * _SAME_SHARE, self.current * _SAME_SHARE
        return self._replace(lost=lost, noise=noise, current=current, dollars=self.dollars * _SAME_COST)


def frontier(designs: Iterable[_Design]) -> list[_Design]:
    """Those that no other beats, the fewest op-amps first, without those that differ too little from another."""
    costed = [(Costs.of(design), design) for design in designs]
    kept = [(costs, design) for costs, design in costed if not any(other.beats(costs) for other, _ in costed)]
    for row in sorted(kept, key=lambda row: row[0], reverse=True):
        others = [other for other in kept if other is not row]
        if any(costs == row[0] or costs.beats(row[0].eased()) for costs, _ in others):
            kept = others
    return [design for _, design in sorted(kept, key=lambda row: row[0])]
