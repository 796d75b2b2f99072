"""The part of the verdict that a sweep cannot give: switch the circuit on, kick it, and drive it with a real signal."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from spice.arrays import Array
from spice.circuit import GROUND
from spice.errors import NetlistRefusedError, SpecError
from spice.ngspice import TimedOutError
from spice.sockets import Socket, floating_inputs, with_errors, with_full_models
from spice.text import few
from spice.values import format_value
from synth.analysis import pwm
from synth.analysis.foreign import Subject
from synth.analysis.kick import oscillation
from synth.analysis.simulation import Sweep
from synth.requirements.bench import Bench
from synth.requirements.operating import CAUSES, Operating, supply_faults
from synth.requirements.signal import duty_limit, duty_reach, edge_miss, largest_step, square_wave, swept_for_sines
from synth.spec.filter import Spec, hertz

_SHOWN = (0.9, 0.5, 0.2, 0.05, 0.01, 0.001)  # With no `amplitude`, these shares of the largest input are tried in turn.
_MOST_VOLTS = 50  # No larger input is said to work, since small parts are rated for no more.
_SMALL = 0.02  # A sine of this share of the amplitude gives the undistorted waveform.
_LEAST_DEPTH_DB = 40  # Distortion that lies as far down as the stop band, and at least this far, does not count.
_DISTORTION = 0.05  # A waveform that departs from that by this share, in rms, is distorted.
_PER_CYCLE = 16  # A sine is run with at least this many time steps in a cycle.
_FINER = 4  # A failure is confirmed with this many times as many.
_LEAST_CYCLES = 3  # It runs for this many cycles, and one more for each unit of Q.
_MOST_CYCLES = 80  # It runs for no more than this many.
_NEAR_DC = 2  # Up to this many times the lowest frequency of the sweep, a frequency is not worth naming.
_FAILURES = (NetlistRefusedError, TimedOutError, SpecError, KeyError)


@dataclass
class Findings:
    """The fields are those of `Verification`. `unstable` is true if a kick did not die away."""

    problems: list[str] = field(default_factory=list)
    judged: list[str] = field(default_factory=list)
    unjudged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    max_input: float | None = None
    unstable: bool = False


def _is_diode(name: str) -> bool:
    return name.rpartition(".")[2].startswith("d")


def wiring_faults(subject: Subject) -> list[str]:
    """What keeps a circuit from working whatever its values. A transistor might carry bias current, so none is sought
    in a circuit that has one."""
    flat, fed = subject.flat, {node for e in subject.flat.elements if e.kind in "VE" for node in e.nodes[:2]}
    if not all(map(_is_diode, flat.others)):
        return []
    found = [
        f"{socket.name}'s {sign} input has no DC path, so nothing carries its bias current. Add a resistor from it to "
        "ground or to a reference"
        for socket, sign in floating_inputs(flat, subject.opamps)
    ][:1]
    within = tuple(f"{socket.instance.name}." for socket in subject.opamps)
    fed |= {GROUND, *(node for e in flat.elements if not e.name.startswith(within) for node in e.nodes[:2])}
    unfed = (
        f"{socket.name} is not powered: nothing feeds its supply pin at node {rail}. Add a source there"
        for socket in subject.opamps
        for rail in (socket.amp.high, socket.amp.low)
        if socket.has_rails and socket.part and rail not in fed and not flat.others
    )
    return found + list(unfed)[:1]


def power_up(subject: Subject, bench: Bench, found: Sweep, spec: Spec, poles_known: bool) -> Findings:
    """`found` holds every node of the linear circuit, at rest and over the sweep."""
    result = Findings()
    opamps = powered_opamps(subject, found, result)
    if result.problems:
        return result
    asked = [*(["amplitude"] if "amplitude" in dict(spec.limits) else []), *(["pwm"] if spec.pwm else [])]
    unproved = f"{' and '.join(asked)} cannot be judged"
    if asked and "switching on" in result.unjudged:
        result.problems.append(f"{unproved}, since the levels in the circuit are not all known")
        return result
    ours = [socket for socket in opamps if subject.has_our_model(socket)]
    limited = [socket for socket in ours if not socket.amp.model.is_ideal]
    full = replace(bench, netlist=with_full_models(bench.netlist, limited), level=subject.flat.levels.get(bench.drive))
    step = "switching on"
    try:
        operating = at_rest(subject, bench, found, opamps, ours)
        result.problems += operating.faults()
        if opamps:
            result.judged.append("each op-amp powered, with its inputs in range and room to swing at the worst offsets")
        if result.problems:
            return result
        step = "a kick"
        if ringing := oscillation(full, subject.opamps, None if poles_known else spec.centre):
            return replace(result, problems=ringing, unstable=True)
        if any(x.amp.model.gbw < math.inf for x in subject.opamps):
            result.judged.append("a kick dies away")
        step = "the real signal"
        if opamps:
            _drive(subject, full, found, spec, opamps, operating, result)
        if spec.pwm:
            problems, judged, figures = pwm.drive(full, found, spec)
            result.problems += problems
            result.judged += judged
            result.figures |= figures
    except _FAILURES as error:
        if asked:
            result.problems.append(f"{unproved}, since ngspice gave no result for {step}: {error}")
            result.figures.clear()  # They come from the sweep, and the run that would bear them out is missing.
        else:
            result.unjudged.append(step)
            result.notes.append(f"ngspice gave no result for {step}: {error}")
    return result


def powered_opamps(subject: Subject, found: Sweep, result: Findings) -> list[Socket]:
    """The op-amps whose limits can be judged. The faults of their supplies, and the gaps, are added to the result."""
    opamps, unknown, unrated = [], list[str](), list[str]()
    for socket in subject.opamps:
        amp, model = socket.amp, socket.amp.model
        if not socket.has_rails or subject.guesses_supply or not {amp.low, amp.high} <= found.dc.keys():
            unknown.append(socket.name)
            continue
        low, high = found.dc[amp.low], found.dc[amp.high]
        if not socket.part and math.isclose(low, high):  # A linear model's supply pins are often just tied off.
            unknown.append(socket.name)
            continue
        rated = replace(model, supply_range=None) if "supply_range" in model.assumed and not socket.is_linear else model
        result.problems += [] if result.problems else supply_faults(socket.name, rated, low, high)
        if not rated.supply_range and not (socket.part and socket.part.is_ideal):
            unrated.append(socket.name)
        opamps.append(socket)
    if active := [name.upper() for name in subject.flat.others if not _is_diode(name)]:
        result.unjudged.append("switching on")
        result.notes.append(f"The levels within {few(active)} are not judged.")
    if unknown := unknown + subject.bare_amplifiers:
        result.unjudged.append("switching on")
        cure = "give `supply`" if subject.guesses_supply else "use a model with supply pins, and feed them"
        result.notes.append(f"The supply of {few(unknown)} is not known, so its levels are not judged: {cure}.")
    if unrated:
        result.unjudged.append("the op-amp's rating")
        result.notes.append(f"The rating of {few(unrated)} is not known: name the part, or give its supply_range.")
    return opamps


def output_current(subject: Subject, socket: Socket, node: str, levels: dict[str, Array], s: Array) -> Array:
    """What the parts on an op-amp's output draw from it."""
    total = 0 * s
    for e in subject.flat.elements:
        if e.kind in "RCL" and e.value and node in e.nodes and not e.name.startswith(f"{socket.instance.name}."):
            other = e.nodes[e.nodes[0] == node]
            admittance = {"R": 1 / e.value, "C": s * e.value, "L": s / (s * s * e.value + 1e-30)}[e.kind]
            total = total + admittance * (levels[node] - levels[other])
    return total


def at_rest(subject: Subject, bench: Bench, found: Sweep, opamps: list[Socket], ours: list[Socket]) -> Operating:
    pins = [(socket, node) for socket in opamps for node, _ in socket.amp.outputs]
    dc = {name: np.array(x) for name, x in found.dc.items()}
    return Operating(
        tuple(socket.name for socket, _ in pins),
        tuple(socket.amp.model for socket, _ in pins),
        tuple((found.dc[socket.amp.low], found.dc[socket.amp.high]) for socket, _ in pins),
        np.array([dc[socket.amp.plus] for socket, _ in pins]),
        np.array([dc[node] for _, node in pins]),
        _shifts(bench, ours, [node for _, node in pins]),
        np.array([output_current(subject, socket, node, dc, np.zeros(())) for socket, node in pins]),
    )


def _shifts(bench: Bench, ours: list[Socket], nodes: list[str]) -> Array:
    """How far these nodes can move at DC. Each op-amp's offset, bias current and offset current is put in in turn."""
    commands = []
    for socket in ours:
        model, name = socket.amp.model, socket.instance.name
        vos, plus, minus = f"v.{name}.vos", f"i.{name}.ibp", f"i.{name}.ibn"
        for errors in (
            {vos: model.vos},
            {plus: model.ib, minus: model.ib},
            {plus: model.ios / 2, minus: -model.ios / 2},
        ):
            if any(errors.values()):
                commands += [*(f"alter {x} dc = {size!r}" for x, size in errors.items()), "op"]
                commands += [f"alter {x} dc = 0" for x in errors]
    if not commands:
        return np.zeros(len(nodes))
    runs = bench.run(["op", *commands], nodes, with_errors(bench.netlist, ours))
    levels = np.array([[run[node][0] for node in nodes] for run in runs])
    return np.abs(levels[1:] - levels[0]).sum(axis=0)


def _drive(
    subject: Subject,
    full: Bench,
    found: Sweep,
    spec: Spec,
    opamps: list[Socket],
    operating: Operating,
    result: Findings,
) -> None:
    """The sweep shows where each limit is met first. A sine at that frequency is then run on the full models."""
    pins, f, ac = [(socket, node) for socket in opamps for node, _ in socket.amp.outputs], found.f, found.ac
    inputs, outputs = np.array([(ac[socket.amp.plus], ac[node]) for socket, node in pins]).transpose(1, 2, 0)
    currents = np.array([output_current(subject, socket, node, ac, 2j * np.pi * f) for socket, node in pins]).T
    largest, asked = operating.largest_inputs(f, inputs, outputs, currents), dict(spec.limits).get("amplitude")
    if spec.pwm:
        lowest, level = [int(f.argmin())], subject.flat.levels.get(full.drive, 0.0)
        signals = (x[lowest].real for x in (inputs, outputs, currents))
        result.figures["duty"] = reach = float(duty_reach(spec, operating, level, *signals))
        if reach < duty_limit(spec).limit:
            result.problems.append(duty_limit(spec).miss(reach))
    if spec.is_smoother:
        result.figures["edges"] = step = float(largest_step(largest[:, f <= spec.fmax]))
        if step < square_wave(spec):
            result.problems.append(edge_miss(step, spec))
    largest = np.where(swept_for_sines(f, spec)[:, None], largest, np.inf)
    cause, at, k = np.unravel_index(largest.argmin(), largest.shape)
    where = f"at {hertz(f[at])}" if f[at] > _NEAR_DC * spec.fmin else "at low frequencies"
    most, limit = float(largest[cause, at, k]), f"{operating.names[k]} {CAUSES[cause]} {where}"
    result.figures |= {"amplitude": most} if asked else {}
    if asked and asked > most:
        result.problems.append(
            f"{limit} from an input of {_size(most, spec)} peak, where amplitude is {_size(asked, spec)}. Lower the "
            "amplitude or the gain, or choose another op-amp or supply"
        )
    if result.problems:
        return
    runs = any(not (socket.is_linear and socket.amp.model.is_ideal) for socket in opamps)
    floors = np.abs(outputs).max(axis=0) * 10 ** (-max(spec.astop or 0, _LEAST_DEPTH_DB) / 20) / math.sqrt(2)
    nodes = {node: float(floor) for (_, node), floor in zip(pins, floors, strict=True)}
    for size in [asked] if asked else [float(f"{min(share * most, _MOST_VOLTS):.2g}") for share in _SHOWN]:
        nearest = {int(x.min(axis=1).argmin()) for x in largest if asked and x.min() < 10 * size} | {int(at)}
        spoilt = [x for x in nearest if runs and _distorts(full, nodes, float(f[x]), size, found.drive[x])]
        if asked:  # Near a null, coarse time steps alone can look like distortion, and must not fail a board.
            spoilt = [x for x in spoilt if _distorts(full, nodes, float(f[x]), size, found.drive[x], _FINER)]
        if not spoilt:
            result.max_input = size
            result.judged.append(f"a sine of {_size(size, spec)} peak works; from {_size(most, spec)}, {limit}")
            return
    result.problems.append(
        f"a sine of {_size(size, spec)} peak at {hertz(f[spoilt[0]])} comes out distorted: an op-amp clips, slews or "
        "runs out of current. Lower the amplitude, or choose another op-amp or supply"
    )


def _size(amplitude: float, spec: Spec) -> str:
    return format_value(amplitude, spec.input_unit, 3)


def _distorts(full: Bench, floors: dict[str, float], hz: float, amplitude: float, drive: float, finer: int = 1) -> bool:
    """True if the last cycle at any of these nodes differs from what a small sine gives there.

    `floors` is the rms that each node may have in the stop band, for a unit of input. Less than that is no distortion.
    `drive` is the input that a unit of the netlist's source gives.
    """
    nodes, size = list(floors), amplitude / drive
    q = max((q for f0, q in full.resonances if hz / 2 < f0 < 2 * hz), default=0)
    end, step = min(_LEAST_CYCLES + round(q), _MOST_CYCLES) / hz, 1 / (hz * finer * _PER_CYCLE * min(1 + q / 10, 4))
    time, waves = np.linspace(end - 1 / hz, end, 2 * _PER_CYCLE), []
    for share in (1, _SMALL):
        netlist = full.driven(lambda rest, share=share: f"SIN({rest!r} {float(share * size)!r} {hz!r})")  # type: ignore[misc]
        commands = ["option method=gear", f"tran {step:.9e} {end:.9e} 0 {step:.9e}"]
        (run,) = full.run(commands, ["time", *nodes], netlist)
        waves.append(np.array([np.interp(time, run["time"], run[node] - run[node][0]) / share for node in nodes]))
    sizes = waves[1].std(axis=1)
    allowed = np.maximum(_DISTORTION * np.maximum(sizes, sizes.max() / 10), amplitude * np.array([*floors.values()]))
    return bool(((waves[0] - waves[1]).std(axis=1) > allowed).any())
