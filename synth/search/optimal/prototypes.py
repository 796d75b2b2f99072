"""Free the poles and zeros of ideal sections, each as sensitive to its parts as a good one-op-amp circuit is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spice.arrays import Array
from synth.optimize.descent import descend
from synth.optimize.objective import Objective
from synth.parts.series import Parts
from synth.requirements.bands import reference_frequency
from synth.requirements.limits import Limits
from synth.search.optimal import factors
from synth.spec.approximation.target import Target
from synth.spec.filter import Spec
from synth.spec.section import Section

_NUDGE = 1e-6  # Slopes are found by changing a variable by this much.
_ERRORS = 6  # Each section has this many, as the tables below list them.
_ROUNDING = 0.002  # The steps between standard values count as this much tolerance.
_REACH = 30.0  # A pole or a zero may lie this many times beyond the edges.
_QS = (0.2, 60.0)  # Q stays within this range.
_POINTS = 2  # Each span of a band has this many points, and one more for every four orders.
_ROUNDS = 7  # The descent is run at most this many times.
_STEPS = 5  # Each run takes at most this many steps.
_SLIGHT = 0.035  # A change of gain of this many nepers is not worth two resistors on a follower.
_ROOMY = 0.8  # This score leaves room for real circuits and for rounding.
_SETTLED = 0.08  # A round that moves the score by less than this is the last.
_HOPE = 5  # The score is hoped to rise by at most this many times a round's gain.
_FAIR = -0.7  # If that would not bring it to this, the search stops.
_OUTSIDE = 3.0  # This is the cost of a squared neper beyond the allowed ranges.
_SHARP = 0.01  # This is the same for a Q above 1.
_MOVED = 0.003  # This is the same for any move from the start.

# What each error of a section adds to the logarithm of a coefficient. They are those of C1, C2, R1 and R2, of a
# resistor that places a null, and of a ratio of two that sets the gain.
_SQUARE = np.array([1.0, 1, 1, 1, 0, 0])  # s^2, of a second order
_FIRST = np.array([1.0, 0, 1, 0, 0, 0])  # s, of a first order
_BY_CAPACITORS = np.array([0, 1, 0.5, 0.5, 0, 0])  # s, of a low-pass: its Q is a ratio of capacitors
_BY_RESISTORS = np.array([0.5, 0.5, 1, 0, 0, 0])  # s, of the others
_BAND = np.array([0, 1.0, 0, 1, 0, 0])  # s, above a band-pass's fraction
# Friend's notch gets its null by subtraction. These move the term subtracted: R5's, R4's, and the band-pass's own.
_RAISED = np.array([0, 0, 0, 1.0, -1, 0])
_LOWERED = np.array([0, 0, 0, 1, -1, math.sqrt(2)])
_UNBALANCED = np.array([0.5, -0.5, 1, -1, 0, -math.sqrt(2)])


@dataclass(frozen=True)
class Sketch:
    """A target, with its `Standing` among modelled boards."""

    target: Target
    lost: float
    score: float
    met: bool

    @property
    def sections(self) -> tuple[Section, ...]:
        return self.target.sections


def target_of(spec: Spec, sections: Sequence[Section]) -> Target:
    """In order of rising Q. Of a band-stop's two like notches the upper goes first, as for a named response."""
    poles = sum(section.order for section in sections)
    rising = sorted(sections, key=lambda section: (round(section.q or 0, 6), -(section.f0 or 0)))
    return Target(math.ceil(poles / len(spec.fpass)), (tuple(s.with_gain(1) for s in rising),), 1.0)


class Sections(Objective):
    """Its variables are each section's ln f0, ln Q and ln fz, as far as it has them, and last the gain's logarithm."""

    def __init__(self, spec: Spec, parts: Parts, goal: float, sections: Sequence[Section]) -> None:
        points = _POINTS + sum(section.order for section in sections) // len(spec.fpass) // 4
        super().__init__(Limits.of(spec, target_of(spec, sections), points), goal, len(sections))
        self.sections, self.unit, self.errors = sections, spec.centre, _ERRORS * len(sections)
        figures = np.array([[s.f0, s.q or math.nan, s.fz or math.nan] for s in sections]) / [self.unit, 1, self.unit]
        self._has = np.isfinite(figures)
        self.start = np.append(np.log(figures[self._has]), 0)
        self.slots = np.full((len(sections), 4), -1)
        self.slots[:, :3][self._has], self.slots[0, 3] = np.arange(self._has.sum()), self._has.sum()
        self._members = (self.slots.reshape(-1, 1) == np.arange(len(self.start))).astype(float)
        self._known: tuple[bytes, Array] = b"", np.zeros(0)
        self._is_q = np.append(np.nonzero(self._has)[1] == 1, False)
        low, high = spec.edges[0] / _REACH / self.unit, spec.edges[-1] * _REACH / self.unit
        self._allowed = np.log(np.where(self._is_q[:, None], _QS, (low, high))).T
        self._reference = 1j * (spec.fmax if spec.kind == "highpass" else reference_frequency(spec, None)) / self.unit
        self._nudges = _NUDGE * np.eye(5, 4, -1)
        rounding = _ROUNDING if parts.resistors != "exact" or parts.stock else _ROUNDING / 10
        c, r = (math.hypot(parts.tolerance(kind), rounding) for kind in "CR")
        self._tolerances = np.array([1, c, c, r, r, r, r])[:, None, None]
        self._plain = np.array([_terms(section) for section in sections])[:, None] * self._tolerances

    def powers(self, x: Array, boards: Array, f: Array) -> Array:
        return factors.powers(self._table(x, False)[:, 0], self._by_section(boards), f / self.unit)

    def response(self, x: Array, f: Array, sloped: bool) -> tuple[Array, Array]:
        gain, moves = factors.changes(self._table(x, sloped)[:, :, 0], f / self.unit)
        return gain, moves.T @ self._members / _NUDGE if sloped else moves.T

    def error_slopes(self, x: Array, f: Array) -> Array:
        return factors.changes(self._table(x, False)[:, 0], f / self.unit, apart=False)[1].T

    def board_slopes(self, x: Array, boards: Array, f: Array) -> Array:
        moves = factors.slopes_at(self._table(x, True), self._by_section(boards), f / self.unit)
        return moves @ self._members / _NUDGE

    def _by_section(self, boards: Array) -> Array:
        """The weights on each section's terms, as [section, board, term]."""
        return np.insert(boards.reshape(len(boards), -1, _ERRORS), 0, 1, axis=2).swapaxes(0, 1)

    def _table(self, x: Array, nudged: bool) -> Array:
        """Coefficients in s over `unit`, as [section, nudge, term, numerator or denominator, power of s].

        Term 0 is nominal, and each other is what one error adds at the end of its tolerance. Nudge 0 is at x. If
        `nudged`, each other has one variable a little larger.
        """
        if self._known[0] != x.tobytes() or nudged > (self._known[1].shape[1] > 1):
            self._known = x.tobytes(), self._coefficients(x, nudged)
        return self._known[1][:, : None if nudged else 1]

    def _coefficients(self, x: Array, nudged: bool) -> Array:
        x = np.append(x.clip(self._allowed[0] - 2, self._allowed[1] + 2), 0)
        nudges = self._nudges[: None if nudged else 1] * (self.slots >= 0)[:, None]
        w0, q, wz, level = np.exp(x[self.slots][:, None] + nudges).transpose(2, 0, 1)
        table = np.repeat(self._plain, w0.shape[1], axis=1)
        if (notch := self._has[:, 2]).any():
            ratio = ((wz / w0) ** 2)[notch][..., None]
            low = ((ratio - 1).clip(0) * _RAISED - (1 - ratio).clip(0) * _LOWERED) * self._tolerances[1:, 0, 0]
            table[notch, :, :, 0, 0] = np.concatenate([ratio, low], axis=-1)
            table[notch, :, 1:, 0, 1] = low + ratio * _UNBALANCED * self._tolerances[1:, 0, 0]
        table[..., 1] /= (w0 * q)[..., None, None]
        table[..., 2] /= (w0 * w0)[..., None, None]
        above, below = np.abs(table[:, :, 0] @ self._reference ** np.arange(3)).transpose(2, 0, 1)
        scale = below / above * level
        scale[0] *= self.limits.spec.gain
        table[:, :, :, 0] *= scale[..., None, None]
        return table

    def own_cost(self, x: Array, sloped: bool) -> tuple[float, Array, Array]:
        beyond = np.array([x - x.clip(*self._allowed), x.clip(0) * self._is_q, x - self.start])
        weights = np.array([_OUTSIDE, _SHARP, _MOVED])
        return float(weights @ (beyond**2).sum(axis=1)), 2 * weights @ beyond, 2 * weights @ (beyond != 0)

    def follow(self, x: Array) -> None:
        """Limits in time are read on grids that lie about the poles, so they must follow them."""
        if self.limits.times:
            self.limits = replace(self.limits, target=self.target(x))

    def target(self, x: Array) -> Target:
        spec, figures = self.limits.spec, np.exp(x.clip(self._allowed[0] - 2, self._allowed[1] + 2))[self.slots]
        moved = [
            Section(s.kind, w0 * self.unit, s.q and q, fz=s.fz and wz * self.unit)
            for s, (w0, q, wz, _) in zip(self.sections, figures.tolist(), strict=True)
        ]
        target = target_of(spec, moved)
        there = float(abs(target.response(self._reference.imag * self.unit)))
        level = float(figures[0, 3])
        level = 1 if abs(math.log(level)) < _SLIGHT or spec.kind == "highpass" else level
        return replace(target, gain=spec.gain * level / there)


def _terms(section: Section) -> Array:
    """As [term, side, power], in x = s / w0 and before the s terms are divided by Q."""
    one, none = np.eye(7)[0], np.zeros(7)
    if not section.q:
        first = np.append(1, _FIRST)
        above = [one, none, none] if section.kind == "lowpass" else [none, first, none]
        return np.transpose([above, [one, first, none]], (2, 0, 1))
    square, middle = np.append(1, _SQUARE), np.append(1, _BY_CAPACITORS if section.kind == "lowpass" else _BY_RESISTORS)
    above = {"lowpass": [one, none, none], "bandpass": [none, np.append(1, _BAND), none]}.get(
        section.kind, [none, none, square]
    )
    return np.transpose([above, [one, middle, square]], (2, 0, 1))


def sketch(spec: Spec, parts: Parts, goal: float, starts: Sequence[Sequence[Section]], patient: bool = False) -> Sketch:
    """The likeliest of these sets of sections, moved to where the most boards pass.

    Unless `patient`, it stops once there is room to spare, or no hope of the goal.
    """
    with np.errstate(all="ignore"):
        batches = [Sections(spec, parts, goal, sections) for sections in starts]
        best, batch = max(((x.focus(x.start), x) for x in batches), key=lambda pair: pair[0].score)
        x = kept = batch.start
        for turn in range(_ROUNDS):
            if best.score > _ROOMY and best.met and not patient:
                break
            x = descend(batch, x, _STEPS)[1]
            batch.follow(x)
            now = batch.focus(x)
            gained = now.score - best.score
            if (now.met, gained) > (best.met, 0) or (not turn and now.met >= best.met):
                best, kept = now, x
            hopeless = best.score + _HOPE * max(gained, _SETTLED) < _FAIR and not patient
            if turn and (hopeless or (best.score > _FAIR and abs(gained) < _SETTLED)):
                break
    return Sketch(batch.target(kept), *best)
