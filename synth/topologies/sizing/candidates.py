"""The search for one stage: the several best sets of parts for a section in a topology."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.circuit import kind_of
from spice.opamp import IDEAL
from spice.solving.adjoint import Network
from synth.parts.series import Parts
from synth.requirements.probe import Probe
from synth.spec.filter import Band
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies.sizing import costs
from synth.topologies.sizing.aids import BLOCKER, at_least, blocker_cost
from synth.topologies.sizing.aims import Aims
from synth.topologies.sizing.picker import USUAL_LEVEL, Picker
from synth.topologies.sizing.recipe import Recipe, kinds_in
from synth.topologies.sizing.shape import Shape, Values
from synth.topologies.sizing.shelf import Shelf, shelf
from synth.topologies.sizing.weights import PREFER, Weights

Table = dict[str, Array]  # Its columns are of equal length, with one row for each circuit.
Piece = tuple[str, float]  # This is a part's kind and value.
_REACH = 0.1  # A circuit that misses the section by more than this share in exact values cannot give it.
_NEAR = 0.004  # One that misses by less than this share can be rounded onto it.
_SLACK = 1.05  # The op-amp's correction, or rounding, may bring a part into range from this factor outside it.
_FOR_SOURCE = 0.2  # A correction for the source counts as this share of one for the op-amp.
_LEVELS = (680.0, 1.5e3, 3.3e3, 1e4, 4.7e4, 2.2e5)  # Where the figures count, free resistors are tried at these ohms.
_BINS_A_DECADE = 5  # Circuits are binned by their resistors' mean, with this many bins in a decade.
_EACH_BIN = 14  # The figures are worked out for this many circuits in each bin.
_CORRECTIONS = 12  # The aim is corrected for the op-amp at most this many times.
_NEWTON_STEPS = 25  # Where pinned values overrule the recipe, Gauss-Newton takes this many steps.
_SOLVED = 8  # It is run on this many circuits.


@dataclass(frozen=True)
class Effort:
    """How the search is run."""

    keep: int = 40  # This many candidates are handed back.
    budget: int = 6000  # This many rounded circuits are tried.
    weights: Weights = PREFER["balanced"]
    aims: Aims | None = None  # This says what the stage's figures cost, if they count.
    leeway: float = 0.0  # A relative error below this hardly counts.
    wide: bool = False  # If true, the parts' ranges are ignored.
    shopping: bool = False  # If true, parts that are not in stock may be used, at a price.
    corner: float = 0.0  # Unless this is zero, an amplifier's gain is to fall to one below this many hertz.
    memo: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)  # Later tries reuse these searches.


@dataclass(frozen=True, eq=False)
class Candidates:
    """Sets of parts, the best first. `drawback` is the cost apart from accuracy,
    and `figures` the part of that which the aims give."""

    values: Table
    shape: Shape
    miss: Array
    drawback: Array
    figures: Array
    shelves: Mapping[str, Shelf]
    pins: Mapping[str, float]
    weights: Weights
    aids: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.miss)

    @property
    def cost(self) -> Array:
        return self.drawback + self.weights.miss * self.miss

    def pieces(self, row: int) -> dict[str, tuple[float, ...]]:
        """The one or two parts to buy for each role."""
        picked = {role: float(column[row]) for role, column in self.values.items()}
        single = {*self.pins, *self.aids}
        return {role: (x,) if role in single else self.shelves[kind_of(role)].pieces(x) for role, x in picked.items()}

    def usage(self, row: int) -> Counter[Piece]:
        return Counter((kind_of(role), x) for role, pieces in self.pieces(row).items() for x in pieces)

    def take(self, rows: Array) -> "Candidates":
        columns = {name: getattr(self, name)[rows] for name in ("miss", "drawback", "figures")}
        return replace(self, values=_take(self.values, rows), shape=self.shape.take(rows), **columns)


def quantities(parts: Parts) -> dict[Piece, int]:
    """How many there are of each value in stock, for those that are counted."""
    plenty = {(item.kind, item.value) for item in parts.stock if item.quantity is None}
    counted: Counter[Piece] = Counter()
    for item in parts.stock:
        counted[item.kind, item.value] += item.quantity or 0
    return {piece: count for piece, count in counted.items() if piece not in plenty}


def search(recipe: Recipe, section: Section, setup: Setup, effort: Effort) -> Candidates | None:
    """None if no set of parts within the ranges comes near to the section."""
    with np.errstate(all="ignore"):  # An impossible circuit shows as NaN, and is dropped.
        return _Search(recipe, section, setup, effort).run()


def _take(table: Mapping[str, Array], rows: Array) -> Table:
    return {name: column[rows] for name, column in table.items()}


def _best(cost: Array, count: int) -> Array:
    """The rows of least finite cost, in order."""
    cost = np.round(cost, 6)  # A tie must fall the same way on every processor.
    rows = np.flatnonzero(np.isfinite(cost))
    if len(rows) > count:
        rows = rows[cost[rows] <= np.partition(cost[rows], count)[count]]
    return rows[np.argsort(cost[rows], kind="stable")[:count]]


def _gather(columns: Mapping[str, Values], shape: tuple[int, ...], rows: Array) -> Table:
    """Rows of arrays that broadcast to `shape`, by flat index."""
    index = np.unravel_index(rows, shape)
    return {name: np.broadcast_to(x, shape)[index] for name, x in columns.items()}


def _shape_of(*tables: Mapping[str, Values]) -> tuple[int, ...]:
    return np.broadcast_shapes((1,), *(np.shape(x) for table in tables for x in table.values()))


def _survey(section: Section, band: Band) -> Array:
    """Few frequencies, for one stage's figures: across the band, and around the section's own."""
    near = (section.f0 or band[1]) * np.exp(np.array([-1.2, -0.4, 0, 0.4, 1.2, 4]) / max(section.q or 1, 1))
    return np.union1d(np.geomspace(max(band[0], band[1] / 30), band[1], 4), [*band, *near])


class _Search:
    def __init__(self, recipe: Recipe, section: Section, setup: Setup, effort: Effort) -> None:
        self.recipe, self.section, self.setup, self.effort = recipe, section, setup, effort
        self.goal, self.weights = Shape.of(section), effort.weights
        self.pins = recipe.pins(dict(setup.fixed))
        kinds = kinds_in(recipe.wiring)
        self.shelves = {kind: shelf(setup.parts, kind, wide=effort.wide, shopping=effort.shopping) for kind in kinds}
        self.exact = all(shelf.exact for shelf in self.shelves.values())
        self.counts_gain = recipe.gain_range(section) is not None
        self.disturbed = recipe.is_disturbed(setup)

    def run(self) -> Candidates | None:
        first = self.pick(self.goal)
        shape = _shape_of(first.values, first.free)
        rows = np.flatnonzero(np.broadcast_to(self.in_range(first.values, _SLACK), shape))
        if not rows.size:
            return None
        exact, free = _gather(first.values, shape, rows), _gather(first.free, shape, rows)
        rough = (
            costs.penalty(exact, self.weights) + _gather({"": first.penalty}, shape, rows)[""] + self.scarcity(exact)
        )
        miss = self.miss(self.recipe.ideal_shape(exact, self.section), self.goal)
        rough = rough + np.where(first.overruled | (miss < _REACH), self.weights.miss * (miss - _NEAR).clip(0), np.inf)
        rows = self.across_levels(exact, rough) if self.effort.aims else _best(rough, self.effort.budget // 8)
        if not rows.size:
            return None
        exact, free = _take(exact, rows), _take(free, rows)
        burden = costs.sensitivity(self.recipe, exact, self.section, self.setup.parts, self.weights)
        figures = self.figures(exact)
        most = max(self.effort.budget // first.branches, 12)
        rows = _best(rough[rows] + burden + figures, min(most, self.effort.budget // 40) if self.disturbed else most)
        if not rows.size:
            return None
        found = [self.rounded(_take(free, rows), burden[rows], figures[rows])]
        if first.overruled:
            solved = self.solved(_take(exact, rows[:_SOLVED]))
            if not np.any(self.miss(self.recipe.shape(solved, self.section, self.setup), self.goal) < _REACH):
                return None
            found.append(self.rounded_apart(solved, burden[rows[:_SOLVED]], figures[rows[:_SOLVED]]))
        return self.ranked({name: np.concatenate([table[name] for table in found]) for name in found[0]})

    def pick(self, want: Shape, given: Table | None = None, rounding: bool = False) -> Picker:
        picker = Picker(
            self.shelves, self.pins, given, rounding=rounding, levels=_LEVELS if self.effort.aims else (USUAL_LEVEL,)
        )
        self.recipe.size(want, picker)
        return picker

    def miss(self, got: Shape, wanted: Shape) -> Array:
        return costs.miss(got, wanted, self.counts_gain)

    def in_range(self, values: Mapping[str, Values], slack: float) -> Values:
        inside = True
        for role, x in values.items():
            low, high = self.shelves[kind_of(role)].low, self.shelves[kind_of(role)].high
            if role not in self.pins:
                inside = inside & (x >= low / slack) & (x <= high * slack * (1 + self.setup.parts.pairs))
        return inside

    def across_levels(self, exact: Table, rough: Array) -> Array:
        """The best few rows at each impedance level, since only the figures can say which level is best."""
        logs = [np.log10(x) for role, x in exact.items() if kind_of(role) == "R"]
        rows, each = _best(rough, len(rough)), _EACH_BIN * self.effort.budget // Effort.budget
        bins = np.round(_BINS_A_DECADE * np.mean(logs, axis=0))[rows] if logs else 0 * rows
        return np.concatenate([rows[:0], *(rows[bins == level][:each] for level in np.unique(bins))])

    def figures(self, values: Table) -> Array:
        """What each circuit's noise, offset, loads, phase margins and sensitivity to strays cost."""
        aims, total = self.effort.aims, np.zeros(max(map(len, values.values()), default=1))
        wanted, values = self.recipe.wanted_aids(values, self.setup, self.effort.corner), self.aided(values)
        if BLOCKER in wanted:
            total = total + blocker_cost(wanted[BLOCKER], values[BLOCKER])
        if not aims:
            return total
        network = Network(self.recipe.circuit(values, self.setup))
        table = np.tile(network.values, (len(total), 1))
        table[:, : len(values)] = np.transpose(list(values.values()))
        return aims.cost(Probe(network, _survey(self.section, aims.band), aims.band, self.setup.source, table)) + total

    def aided(self, values: Table) -> Table:
        """With the aids that these circuits need, and any that the user has pinned."""
        wanted = self.recipe.wanted_aids(values, self.setup, self.effort.corner)
        found = {role: at_least(self.setup.parts, kind_of(role), x) for role, x in wanted.items()}
        rows = np.ones(_shape_of(values))
        return values | found | {role: self.pins[role] * rows for role in self.recipe.aids if role in self.pins}

    def scarcity(self, exact: Table) -> Values:
        """The cost of wanting values that the stock has nothing near to."""
        if not self.setup.parts.stock:
            return 0
        gaps = (
            np.log(self.shelves[kind_of(role)].around(x, 0)[0] / x)
            for role, x in exact.items()
            if role not in self.pins
        )
        return sum(np.fmin(8 * np.abs(gap), 1) for gap in gaps)

    def precorrected(self, free: Table) -> Shape:
        """For each circuit, the ideal shape that the op-amp, source and load will pull onto the goal."""
        want = self.goal
        for _ in range(_CORRECTIONS if self.disturbed else 0):
            got = self.recipe.shape(self.aided(self.pick(want, free).values), self.section, self.setup)
            want, before = want.corrected(got, self.goal), want
            moved = self.miss(want, before)
            # Circuits that are slow to settle lean hard on the op-amp, and will not be chosen.
            if np.mean(np.isfinite(moved) & (moved > (1e-7 if self.exact else 2e-4))) < (0.02 if self.exact else 0.3):
                break
        return want

    def rounded(self, free: Table, burden: Array, figures: Array) -> Table:
        """The best roundings of each circuit, with its costs so far in the columns `burden` and `figures`."""
        want = self.precorrected(free)
        if self.disturbed:  # Gain-bandwidth varies by tens of percent, so a correction for it is also a sensitivity.
            scale = self.weights.correction * self.weights.sensitivity / Weights.sensitivity
            burden = burden + scale * self.correction(want, free)
        picker = self.pick(want, free, rounding=True)
        columns = picker.values | {"burden": burden + picker.penalty, "figures": figures}
        shape = _shape_of(columns)
        miss = self.miss(self.recipe.ideal_shape(picker.values, self.section), want)
        cost = self.eased(miss, self.weights.rounding) + columns["burden"] + figures + self.extras(picker.values)
        cost = np.where(self.in_range(picker.values, 1 + 1e-9), cost, np.inf)
        return _gather(
            columns,
            shape,
            _best(np.broadcast_to(cost, shape).ravel(), (4 if self.effort.aims else 12) * self.effort.keep),
        )

    def correction(self, want: Shape, free: Table) -> Array:
        """How far each circuit leans on its op-amp and, since that is better known, a little on its source."""

        def size(shape: Shape) -> Array:
            w0, q, _, _, _ = shape.errors(self.goal)
            return np.hypot(2 * (self.section.q or 0.5) * w0, q).clip(max=1)

        if not self.setup.source:
            return size(want)
        sourced = self.recipe.shape(self.pick(want, free).values, self.section, replace(self.setup, opamp=IDEAL))
        return size(sourced) + _FOR_SOURCE * size(want)

    def eased(self, miss: Array, weight: float) -> Array:
        """The cost of a miss, which is slight where the parts' tolerance would swamp it."""
        return weight * miss - (weight - self.weights.miss) * np.minimum(miss, self.effort.leeway)

    def extras(self, values: Mapping[str, Values]) -> Values:
        price = self.weights.purchase if self.effort.shopping else self.weights.pair
        priced = ((self.shelves[kind_of(role)], x) for role, x in values.items() if role not in self.pins)
        return sum(price * shelf.is_extra(np.asarray(x)) for shelf, x in priced if shelf.extras.size)

    def solved(self, exact: Table) -> Table:
        """Where pins overrule the recipe: solve for all the other parts by Gauss-Newton."""
        roles = [role for role in exact if role not in self.pins]
        x, step = np.log([exact[role] for role in roles]).reshape(len(roles), len(next(iter(exact.values())))), 1e-6
        nudges = step * np.eye(len(roles), len(roles) + 1)[..., None]
        for _ in range(_NEWTON_STEPS if roles else 0):
            trial = exact | dict(zip(roles, np.exp(x[:, None] + nudges), strict=True))
            w0, q, gain, zero, stray = self.recipe.shape(trial, self.section, self.setup).errors(self.goal)
            errors = np.array(np.broadcast_arrays(w0, q, gain * self.counts_gain, zero, stray, trial[roles[0]])[:-1])
            errors = np.nan_to_num(errors, posinf=0, neginf=0).transpose(2, 0, 1)
            jacobian = (errors[..., :-1] - errors[..., -1:]) / step
            move = (np.linalg.pinv(jacobian, rcond=1e-4) @ errors[..., -1:])[..., 0].T
            x -= move.clip(-0.3, 0.3)
        return exact | dict(zip(roles, np.exp(x), strict=True))

    def rounded_apart(self, exact: Table, burden: Array, figures: Array) -> Table:
        """Every way to round each part on its own."""
        picker = Picker(self.shelves, self.pins, rounding=True)
        for role, column in exact.items():
            picker.near(role, column)
        columns = picker.values | {"burden": burden, "figures": figures}
        shape = _shape_of(columns)
        inside = self.in_range(picker.values, 1 + 1e-9)
        return _gather(columns, shape, np.flatnonzero(np.broadcast_to(inside, shape)))

    def ranked(self, values: Table) -> Candidates | None:
        burden, figures = values.pop("burden"), values.pop("figures")  # Rounding hardly moves the figures.
        if not burden.size:
            return None
        whole = self.aided(values)
        shape = self.recipe.shape(whole, self.section, self.setup)
        miss = self.miss(shape, self.goal) + np.zeros(len(burden))
        drawback = burden + self.extras(values) + figures
        if values:
            drawback = drawback + costs.penalty(values, self.weights) + costs.variety(whole, self.weights)
        found = Candidates(
            whole, shape, miss, drawback, figures, self.shelves, self.pins, self.weights, self.recipe.aids
        )
        inaccuracy = 1e5 * miss if self.exact else self.eased(miss, self.weights.accuracy)
        rows = _best(np.where(miss < 5, drawback + inaccuracy, np.inf), len(miss))
        if not self.effort.shopping and (stock := quantities(self.setup.parts)):
            enough = (all(n <= stock.get(piece, n) for piece, n in found.usage(row).items()) for row in rows)
            rows = rows[np.fromiter(enough, bool, len(rows))]
        if not rows.size:
            return None
        # Keep one of each outcome, since a decade's scaling changes nothing; then the accurate and the cheap.
        outcome = sum(np.round(1e6 * error) * np.pi**i for i, error in enumerate(shape.errors(self.goal)))
        rows = rows[np.sort(np.unique((outcome + 0 * miss)[rows], return_index=True)[1])]
        half = (self.effort.keep + 1) // 2
        rest = rows[half:][_best((drawback + 2 * self.weights.miss * miss)[rows[half:]], self.effort.keep - half)]
        return found.take(rows[:1] if self.exact else np.append(rows[:half], rest))
