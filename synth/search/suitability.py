"""How well an op-amp suits a circuit, as a cost in named shares. The unit is one more op-amp on the board."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spice.catalogue import Entry
from spice.opamp import OpAmp
from synth.circuit.realization import Realization
from synth.parts.series import SOLD_CAPACITORS
from synth.requirements.base import decibels, squared
from synth.spec.setup import Setup

_USABLE = 0.8  # One hopes to pass a signal of this share of half the supply.
_SLEW_VOLTS = 3.0  # A sine of this peak has to pass at the top of the band.
_SHIFT = 0.25  # The op-amp may shift the response by this share of its allowance, since its speed varies as much.
_OFFSET = 0.005  # An offset of this share of the usable signal starts to count.
_DRIVE = 20  # An op-amp gives this many times its quiescent current without strain.
_IMPEDANCE_LEVELS = (0.15, 1, 6, 40)
_COARSE = 8  # One frequency in this many is enough for an estimate.


@dataclass(frozen=True)
class Priorities:
    """Each is the cost of a doubling, but for `price`, which is that of a class. Below a floor little is gained."""

    price: float = 0.5
    caution: float = 0.6  # a vice that the figures do not show
    speed: float = 1.0
    level: float = 2.0  # of the signal that must be given up to swing, input range or slew rate
    load: float = 0.5
    offset: float = 0.5
    noise: float = 0.6
    noise_floor: float = 1e-5  # volts at the output
    current: float = 0.15
    current_floor: float = 1e-3  # amperes an amplifier
    limit: float = 3.0  # beyond a hard limit


PRIORITIES = {
    "noise": Priorities(price=0.1, noise=6, noise_floor=1e-12),
    "power": Priorities(price=0.1, current=1.0, current_floor=1e-12, noise=0.15),
    "yield": Priorities(speed=2.0),
}


def shift_db(design: Realization) -> float:
    """The most that the op-amp's limited gain and output resistance move the pass band."""
    board, f = design.board, design.limits.f[: design.limits.passes : _COARSE]
    model = OpAmp(cin=board.setup.opamp.cin, differential=board.setup.opamp.differential)
    perfect = replace(board, setup=replace(board.setup, opamp=model))
    return float(np.abs(decibels(squared(board.response(f) / perfect.response(f)))).max())


def _signal(design: Realization) -> dict[str, float]:
    """The share of the usable signal that the output's and inputs' ranges leave, and that the slew rate does."""
    setup, model = design.board.setup, design.board.setup.opamp
    wanted, (low, high) = _USABLE * (setup.supply[1] - setup.supply[0]) / 2, model.input_range(setup.supply)
    room = min(setup.swing - float(design.probe.offsets.max()), setup.bias - low, high - setup.bias)
    fastest = model.slew / (2 * math.pi * design.limits.band[1])
    return {"swing": room / wanted, "slew": fastest / min(wanted, _SLEW_VOLTS)}


def _of_datasheet(model: OpAmp, entry: Entry, w: Priorities) -> dict[str, float]:
    return {
        "price": w.price * entry.price,
        "caution": w.caution * bool(entry.caution),
        "current": w.current * math.log2(1 + model.quiescent / w.current_floor),
    }


def least_cost(model: OpAmp, entry: Entry, prefer: str) -> float:
    """What speaks against this op-amp in any circuit."""
    return sum(_of_datasheet(model, entry, PRIORITIES.get(prefer, Priorities())).values())


def costs(design: Realization, entry: Entry, prefer: str) -> dict[str, float]:
    """What speaks against this circuit's op-amp, by name."""
    w, setup, probe = PRIORITIES.get(prefer, Priorities()), design.board.setup, design.probe
    model, count = setup.opamp, len(design.board.amplifiers)
    noise, offset = float(probe.noise), float(probe.offset)
    figures = {"max_noise": noise, "max_offset": offset, "max_current": count * model.quiescent}
    over = [figures[name] / most for name, most in design.spec.limits if name in figures]
    drawn = setup.swing / float(probe.loads.min(initial=math.inf))
    return {
        **_of_datasheet(model, entry, w),
        "speed": w.speed * math.log2(1 + shift_db(design) / (_SHIFT * design.spec.allowance)),
        **{name: -w.level * math.log2(np.clip(share, 1e-3, 1)) for name, share in _signal(design).items()},
        "load": w.load * math.log2(max(drawn / (_DRIVE * model.quiescent), 1)),
        "noise": w.noise * math.log2(math.hypot(1, noise / w.noise_floor)),
        "offset": w.offset * math.log2(1 + offset / (_OFFSET * max(setup.swing, 0.1))),
        "limits": w.limit * sum(math.log2(x) for x in over if x > 1),
    }


def impedance_levels(design: Realization) -> Iterator[Realization]:
    """The same response from larger and smaller resistors, as far as such parts are to be had."""
    board, parts = design.board, design.board.setup.parts
    ranges = {"R": parts.r_range, "C": parts.c_range if parts.c_range_given else SOLD_CAPACITORS}
    for factor in _IMPEDANCE_LEVELS:
        values = {p.name: p.value * factor if p.kind == "R" else p.value / factor for p in board.parts}
        free = not (board.setup.fixed or parts.stock)
        if factor == 1 or (free and all(ranges[p.kind][0] <= values[p.name] <= ranges[p.kind][1] for p in board.parts)):
            yield replace(design, board=board.with_values(values))


def estimate(pilots: list[Realization], setup: Setup, entry: Entry, prefer: str) -> float:
    """The cost of this setup's op-amp in whichever of these circuits suits it best, with no search."""
    fitted = (replace(pilot, board=replace(pilot.board, setup=setup)) for pilot in pilots)
    return min(sum(costs(design, entry, prefer).values()) for design in fitted)
