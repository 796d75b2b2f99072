"""How much work a request may take, and what each step takes of it.

Work is counted and not timed, so no result depends on the machine's speed. A unit is about the work of sizing one stage
for a real op-amp, which takes some 10 ms. The estimates below were fitted to the times of such steps.
"""

from dataclasses import dataclass

from synth.spec.setup import Setup
from synth.topologies import Topology
from synth.topologies.sizing.candidates import Effort

USUAL_WORK = 1500  # One search may do this much.
_REQUEST = 2000  # All the searches for one request may do this much together.
_DIAGNOSIS = 400  # This much more is kept for finding out why they failed.
_IN_TIME = 2  # A limit in time multiplies the work on a whole board by this.


@dataclass
class Budget:
    """`own` is the work that is left to one search. It also draws on the `whole` request's, but for what is `kept`."""

    own: float = _REQUEST + _DIAGNOSIS
    whole: "Budget | None" = None
    kept: float = _DIAGNOSIS

    @property
    def left(self) -> float:
        return min(self.own, self.whole.own - self.kept) if self.whole else self.own - self.kept

    @property
    def is_spent(self) -> bool:
        """True once the request as a whole may do no more."""
        return (self.whole or self).own < self.kept

    def spend(self, work: float) -> None:
        self.own -= work
        if self.whole:
            self.whole.own -= work

    def share(self, work: float = USUAL_WORK, *, for_diagnosis: bool = False) -> "Budget":
        """The budget of a further search for the same request."""
        return Budget(work, self.whole or self, 0 if for_diagnosis else self.kept)


def of_stage(topology: Topology, setup: Setup, effort: Effort) -> float:
    """Sizing one stage in one topology. A real op-amp must be corrected for, and figures need a solve of their own."""
    work = 0.2 if setup.opamp.is_ideal else 0.9
    work += (0.3 + work / 3) * (effort.budget / Effort.budget) ** 1.6 if effort.aims else 0
    if topology.pins(dict(setup.fixed)):  # Pinned values overrule its recipe, and the rest must be solved for.
        work *= 3
    return work * len(topology.wiring) / 7


def of_board(sections: int, figures: bool, is_timed: bool) -> float:
    """Centring a target, choosing among its sized stages, and judging the board."""
    return (3 + sections * (3 if figures else 2)) * (_IN_TIME if is_timed else 1)


def of_joining(parts: int, figures: bool) -> float:
    """Solving a passive pole together with the stage that follows it, on a board of this many parts."""
    return 3 + parts**2 / (100 if figures else 400)


def of_optimising(parts: int, setup: Setup, is_timed: bool) -> float:
    return (20 + (0.06 if setup.opamp.is_ideal else 0.1) * parts**2) * (_IN_TIME if is_timed else 1)


def of_sketch(sections: int, is_timed: bool) -> float:
    """Optimising ideal sections."""
    return 0.2 * (2 + sections) ** 2 * (2 * _IN_TIME if is_timed else 1)


def of_yield(parts: int, boards: int) -> float:
    return parts * boards / 10_000
