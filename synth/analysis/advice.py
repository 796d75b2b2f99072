"""Warnings: what the builder of a board should know, though it may meet its spec."""

from collections.abc import Iterator

import numpy as np

from spice.circuit import kind_of
from spice.values import format_value
from synth.analysis.buying import about_parts
from synth.analysis.figures import NotchDepth
from synth.analysis.gains import gains
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.parts.component import UNITS
from synth.parts.series import SOLD_CAPACITORS
from synth.requirements.base import decibels, squared
from synth.spec.approximation.target import Target, reference_gain
from synth.spec.filter import Spec, hertz
from synth.topologies.sizing.costs import deviations

POOR_YIELD = 0.5
_SHALLOW_DB = 30  # A notch of this depth leaves 3% of the hum.
_DEEP_DB = 60  # Few users need a stop band deeper than this.
_TURN_DB = 3  # A stop band that rises by this much has turned back up.


def advise(design: Realization) -> list[str]:
    spec, target, board = design.spec, design.target, design.board
    found = [f"This circuit misses its spec: {x}." for x in design.misses]
    found += [f"This circuit does not work when it is switched on: {x}." for x in design.faults]
    if spec.passive == "lc":  # The rest is about the values and the gain of other boards.
        return [*found, *_parts(board), *about_parts(board)]
    found += [*_shape(spec, target, board), *_ranges(board), *_parts(board), *about_parts(board), *_sensitive(board)]
    return [*found, *_turning_up(spec, target, board), *_interfaces(board)]


def low_yield(share: float, spec: Spec) -> list[str]:
    if share >= POOR_YIELD:
        return []
    goal, cure = (
        ("meet the mask", "ask for min_yield")
        if spec.has_mask
        else (spec.goal, "widen tol_db or tol_deg" if spec.ways else "give a mask, which leaves room")
    )
    return [f"Only {share:.1%} of boards will {goal} as built. Use tighter parts (max_tight=4 picks them), or {cure}."]


def railed(share: float) -> str:
    if not share:
        return ""
    return (
        f"{share:.1%} of boards rest at a rail, because the gain at DC amplifies the resistors' tolerance. Block the "
        "DC with coupling='ac', or use two supplies, or lower the gain."
    )


def shallow_notch(depth: NotchDepth | None) -> list[str]:
    if not depth or depth.median >= _SHALLOW_DB:
        return []
    return [
        f"The notch is shallow as built: tolerances move its null, so the median board is only {depth.median:.1f} dB "
        f"down at {hertz(depth.frequency)}. Lower the Q, use tighter parts, or trim each board."
    ]


def _ranges(board: Board) -> Iterator[str]:
    parts, sold = board.setup.parts, []
    aids = [e for x in board.placed for role, (e, *_) in x.elements.items() if x.stage.topology.is_aid(role)]
    free = (*board.reference_elements, *board.output_rc, *aids)
    if board.setup.current_in and not parts.c_range_given:  # A few picofarads across its resistor are usual.
        free += board.placed[0].elements.get("CF1", ())
    for part in (p for p in board.parts if not parts.stock and p not in free):
        (low, high), value = parts.range(part.kind), format_value(part.value, UNITS[part.kind])
        if low * (1 - 1e-9) <= part.value <= high * (1 + 1e-9):
            continue
        if part.kind == "C" and not parts.c_range_given and SOLD_CAPACITORS[0] <= part.value <= SOLD_CAPACITORS[1]:
            sold.append(f"{part.name} is {value} ({'C0G' if part.value < low else 'film'})")
        else:
            yield (
                f"{part.name} is {value}, outside {part.kind.lower()}_range: the topology or the fixed values force "
                "it, and it may be hard to buy."
            )
    if sold:
        yield f"It uses capacitors beyond the usual range: {', '.join(sold)}. To bar them, give c_range."


def _parts(board: Board) -> Iterator[str]:
    parts = board.setup.parts
    for name, value in board.setup.fixed:
        if not any({*stage.values, "ROUT"} & stage.topology.pins({name: value}).keys() for stage in board.stages):
            yield f"fixed {name} has no effect: no stage of this design has such a part."
    if large := [p.name for p in board.parts if p.kind == "R" and p.value > 1e6]:
        yield (
            f"Above 1 MΩ ({', '.join(large)}), board leakage and the op-amp's bias current shift the response and the "
            "DC level: use a FET-input op-amp, and clean and guard those nodes."
        )
    large = [p.name for p in board.parts if p.kind == "C" and p.value > 1e-6 and p not in board.reference_elements]
    if large and (parts.c_range_given or parts.stock or board.setup.fixed):  # Otherwise `_ranges` has said so.
        yield (
            f"Above 1 µF ({', '.join(large)}), use film capacitors: electrolytics have leakage and wide tolerances, "
            "and X7R ceramics change with voltage."
        )


def _sensitive(board: Board) -> Iterator[str]:
    for number, placed in enumerate(board.placed, 1):
        stage = placed.stage
        if not stage.section.q:
            continue
        slopes, sigma = stage.q_slopes, deviations(board.setup.parts)
        spread = float(np.linalg.norm([slope * sigma[kind_of(role)] for role, slope in slopes.items()]))
        role = max(slopes, key=lambda r: abs(slopes[r]))
        if spread > 0.15 or abs(slopes[role]) > 4:
            yield (
                f"Stage {number} ({stage.topology.title}) has a high sensitivity: 1% on "
                f"{placed.elements[role][0].name} moves its Q by {abs(slopes[role]):.1f}%, so it may ring or "
                "oscillate. Use tight parts, or another topology."
            )


def _shape(spec: Spec, target: Target, board: Board) -> Iterator[str]:
    """Where the circuit departs from what the request leads one to expect, though no limit is missed."""
    if len(spec.fc) == 2 and (base := target.prototype) and spec.kind != "allpass":
        level = np.abs(target.response(spec.fc)) / reference_gain(spec, target)
        if base.response != "chebyshev2" and np.abs(20 * np.log10(level) + base.loss(1) - base.loss(0)).max() > 1:
            yield (
                f"The band is too narrow for a low-pass and a high-pass of their own: they overlap, so its edges are "
                f"not at {hertz(*spec.fc)}. Use topology='auto'."
            )
    if spec.kind == "highpass" and spec.has_mask and spec.gain_at == "reference":
        high_end = gains(spec, target, board).reference
        if abs(off := float(decibels((high_end / spec.gain) ** 2))) > spec.gain_tol:
            yield (
                f"The pass band reaches the asked gain, but toward fmax ({hertz(spec.fmax)}) it is {off:+.2f} dB off. "
                "If that matters, lower apass or choose a faster op-amp."
            )


def _turning_up(spec: Spec, target: Target, board: Board) -> Iterator[str]:
    if spec.kind not in ("lowpass", "bandpass") or board.setup.opamp.is_ideal:
        return
    f = np.geomspace(spec.fmax, 1000 * spec.fmax, 120)
    depth = -decibels(squared(board.response(f) / target.peak(spec.fmin, spec.fmax)))
    top = int(depth.argmin())
    if depth[top] < min(depth[0] - _TURN_DB, max(spec.astop + 20, _DEEP_DB)):
        yield (
            f"The stop band turns back up through the op-amp's output resistance. It is {depth[0]:.0f} dB down at "
            f"{hertz(spec.fmax)}, and above fmax only {depth[top]:.0f} dB down, at {hertz(f[top])}. If that matters, "
            "raise fmax or add a passive RC."
        )


def _interfaces(board: Board) -> Iterator[str]:
    if (resistance := board.output_resistance) > 1e3 and board.setup.load == np.inf:
        yield (
            f"The output is not buffered, and has {format_value(resistance, 'Ω', 3)}: it needs a load of "
            f"{format_value(100 * resistance, 'Ω', 2)} or more to keep its gain within 1%. Give load=, or buffer it."
        )
