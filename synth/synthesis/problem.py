"""What the search is asked, and one try at it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from synth.keywords import RESPONSES
from synth.requirements.bands import band_of
from synth.spec.approximation.mask import Fit
from synth.spec.approximation.target import Target, given_target, make_target
from synth.spec.filter import Spec
from synth.spec.setup import Setup
from synth.synthesis.budget import USUAL_WORK, Budget
from synth.synthesis.options import Options
from synth.topologies.sizing.aims import Aims
from synth.topologies.sizing.candidates import Effort
from synth.topologies.sizing.weights import PREFER, Weights, customary


@dataclass(frozen=True)
class Problem:
    """With `shopping`, parts that are not in stock may be used at a price. A `trial` asks only whether any circuit
    meets the spec."""

    spec: Spec
    setup: Setup
    options: Options
    shopping: bool = False
    budget: Budget = field(default_factory=lambda: Budget().share(), compare=False)
    trial: bool = False
    record: list[str] = field(default_factory=list, compare=False)  # This is what the search has tried, in words.

    def note(self, line: str) -> None:
        self.record.append(line)

    @property
    def weights(self) -> Weights:
        return customary(PREFER[self.options.prefer]) if self.spec.curve else PREFER[self.options.prefer]

    @property
    def counts_figures(self) -> bool:
        """False where nothing is known that the figures could decide: an ideal op-amp, and no limit or preference."""
        model = self.setup.opamp
        flawed = not model.is_ideal or any((model.voltage_noise, model.current_noise, model.vos, model.ib, model.ios))
        return bool(self.spec.limits) or (not self.trial and (flawed or self.options.prefer in ("noise", "power")))

    def aims(self, target: Target, weights: Weights) -> Aims:
        """What this target's figures cost. With no reason to count them, only the loads do."""
        weights = weights if self.counts_figures else replace(weights, noise=0)
        gain = target.peak(self.spec.fmin, self.spec.fmax)
        least_zin = dict(self.spec.limits).get("min_zin")
        return Aims.of(self.setup, weights, band_of(self.spec, target), len(target.sections), gain, least_zin)

    def afresh(self, work: float = USUAL_WORK) -> "Problem":
        """The same problem, with a further share of the request's work."""
        return replace(self, budget=self.budget.share(work))


@dataclass(frozen=True)
class Job:
    """One try. Each step of the search changes a field or two of the best job so far.

    `shape` places the prototype of this `order` in the mask, or is the target itself, or None with no mask. `safe` is
    the placing with the most room for rounding. Poles of a band-pass that lie `wide` apart become a high-pass and a
    low-pass. `setup` and `options` are the problem's, or narrower. With `figures`, they count in every choice.
    """

    problem: Problem
    setup: Setup
    options: Options
    effort: Effort
    wide: float
    order: int = 0
    shape: Fit | Target | None = None
    safe: Fit | Target | None = None
    figures: bool = False
    for_yield: bool = False
    origin: "Job | None" = None

    @property
    def original(self) -> "Job":
        """The job that a rescue was made from. Each rescue starts from that, so that their changes do not pile up."""
        return self.origin or self

    def __str__(self) -> str:
        spec = self.problem.spec
        return f"{RESPONSES[spec.response]}, order {self.order}" if spec.has_mask else "as asked"

    @cached_property
    def target(self) -> Target:
        spec, shape, halves = self.problem.spec, self.shape, self.options.halves
        if isinstance(shape, Fit):
            base = shape.prototype(spec.response, self.order)
            return make_target(spec, base, shape.cutoff, halves=halves, wide=self.wide)
        return shape or given_target(spec, halves=halves, wide=self.wide)

    @cached_property
    def aims(self) -> Aims | None:
        return self.problem.aims(self.target, self.effort.weights) if self.figures else None

    def weighing(self, weights: Weights) -> "Job":
        return replace(self, effort=replace(self.effort, weights=weights))
