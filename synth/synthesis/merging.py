"""Boards with one op-amp less: a first-order stage loses its buffer, or a gain stage goes into another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spice.arrays import Array
from synth.circuit.board import Board
from synth.requirements.base import squared
from synth.requirements.limits import Limits
from synth.requirements.probe import Probe
from synth.spec.biasing import LEG
from synth.spec.section import Section
from synth.synthesis.budget import of_joining
from synth.synthesis.dc_gain import SLIGHT, wasted_on
from synth.synthesis.problem import Job
from synth.synthesis.reference import BUFFERED, referenced
from synth.synthesis.robustness import draws, robustness, worth
from synth.topologies import FriendBiquad, FriendWithGain, MFBLowpass, Stage, Topology
from synth.topologies.differential import DifferentialPole, Mirrored
from synth.topologies.passive import PASSIVE
from synth.topologies.sizing.aims import LEAST_ZIN
from synth.topologies.sizing.joint import Joint
from synth.topologies.sizing.recipe import MIRROR

_SURVEYED = 40  # The figures are worked out for this many sets of values.
_FINALISTS = 8  # This many of those sets are rounded.
_ROUNDINGS = 8  # Each is rounded in this many ways.
_AT_ONCE = 60_000  # A probe holds at most this many boards times parts squared, which bounds the memory.
_THIN = 12  # The figures are taken on one in this many points of the grid.
_BOARDS = 64  # Robustness is estimated from this many Monte Carlo samples.
_SAFE_DB = 0.002  # This margin is kept, since a finer grid will find slightly other peaks.
_SHORTFALL_COST = 100.0  # This is the cost of a unit of shortfall.
_OFF_TARGET_COST = 8.0  # This is the cost of a decibel off the target.
_SAME_GAIN = 0.03  # Gains within this many nepers count as equal.
_PLAIN = ("lowpass", "highpass", "bandpass", "notch")  # An f0, a Q and a null describe these kinds in full.
_MUCH_GAIN = 4.0  # A third-order circuit with more gain than this passes some to another stage.
_DROPPED_DB = 1.5  # A gain stage that gives less than this may be dropped, for the optimiser to make up.


def joined(job: Job, board: Board, *, thorough: bool = False) -> Iterator[Board]:
    """Boards in which one more first-order stage is a passive pole ahead of another stage, the likeliest first.

    They are in standard values, for `biasing.biased` to judge. Unless `thorough`, one stage is tried for each pole, and
    the user's own sections keep their order.
    """
    # From the last: the first pair, which mostly has the gain, then makes up for the others' loss.
    for k in reversed(range(len(board.stages))):
        stage = board.stages[k]
        buffered = stage.topology.opamps and not stage.partner
        if buffered and stage.section.order == 1 and _passive(board, stage):
            hosts = [j for j in _hosts(board, k) if thorough or j == k + 1 or not job.problem.spec.sections]
            for j in hosts[: None if thorough else 1]:
                starts = [board, *_relieved(job, board, k, j)] if thorough else [board]
                pairs = (_best_pair(job, start, k, j, thorough) for start in starts)
                yield from (x for x in pairs if x and _spares_dc(x, board))


def _passive(board: Board, stage: Stage) -> Topology | None:
    """The passive form of this first-order stage. One that has a divider for a leg, or takes a difference, has none."""
    if not isinstance(stage.topology, Mirrored):
        return PASSIVE.get(stage.section.kind)
    balanced = not stage.topology.single and all(reference.net != LEG for reference in board.references)
    return DifferentialPole() if balanced and stage.section.kind == "lowpass" else None


def folded(job: Job, board: Board) -> Iterator[Board]:
    """Boards in which another stage does the work of a gain stage, or nothing does, where that was slight."""
    for k in () if board.fork else _free(board):
        stage = board.stages[k]
        if stage.section.f0 or not stage.topology.opamps or len(board.stages) == 1:
            continue
        rest = _arranged(board, [*board.stages[:k], *board.stages[k + 1 :]])
        for j in sorted(
            range(board.setup.shifts or board.setup.current_in, len(rest.stages)), key=lambda j: abs(j + 0.5 - k)
        ):
            yield from (
                x for x in _regained(job, rest, j, stage.gain) if _has_polarity(job, x) and _spares_dc(x, board)
            )
        if abs(20 * math.log10(stage.gain)) < _DROPPED_DB and _has_polarity(job, rest):
            yield rest


def _spares_dc(found: Board, before: Board) -> bool:
    """False if gain has moved ahead of the stage that blocks DC."""
    return wasted_on(found) <= max(wasted_on(before), SLIGHT)


def _relieved(job: Job, board: Board, k: int, j: int) -> Iterator[Board]:
    """With another stage taking half of the gain, where stages k and j have much between them."""
    gain, others = board.stages[k].gain * board.stages[j].gain, [i for i in _free(board) if i not in (k, j)]
    if gain > _MUCH_GAIN and others and not board.fork:
        other = min(others, key=lambda i: (board.stages[i].gain > _MUCH_GAIN, board.stages[i].section.q or 0))
        yield from _regained(job, board, other, math.sqrt(gain / board.stages[other].gain))


def _free(board: Board) -> range:
    """The stages that may go: not a first one that shifts the DC level, or that has a differential port."""
    return range(board.setup.shifts or board.setup.ports != "single", len(board.stages))


def _regained(job: Job, board: Board, k: int, factor: float) -> Iterator[Board]:
    """With stage k made again, for this much more gain."""
    stage, stages = board.stages[k], board.stages
    if stage.partner or not stage.topology.opamps:
        return
    gain, effort = stage.gain * factor, replace(job.effort, aims=job.aims)
    section, setup = _aim(job, stage, gain), replace(stage.setup, parts=replace(job.setup.parts, pairs=False))
    limits = Limits.coarse(job.problem.spec, job.target, job.target.order)
    rest = squared(board.response(limits.f) / stage.response(limits.f))
    for topology in _rivals(job, stage, gain):
        found = topology.search(section, setup, effort)
        if found and abs(math.log(found.shape.take(0).gain / gain)) < _SAME_GAIN:
            power = rest * squared(topology.response(found.values, setup, limits.f))
            row = int((found.cost + _faults(limits, power)).round(6).argmin())
            made = topology.stage(stage.section.with_gain(gain), stage.setup, found, row)
            made = replace(made, reason="also gives the gain that would take a further stage")
            yield _arranged(board, [*stages[:k], made, *stages[k + 1 :]])


def _faults(limits: Limits, power: Array) -> Array:
    """The cost of missing the limits on the curve, and of lying off the target where there is no mask."""
    margins = limits.margins(power)
    missed = limits.shortfall({name: margin - _SAFE_DB for name, margin in margins.items()})
    return _SHORTFALL_COST * missed - _OFF_TARGET_COST * margins.get("deviation", 0)


def _has_polarity(job: Job, board: Board) -> bool:
    wanted = job.problem.spec.polarity
    wanted = "normal" if wanted == "any" and board.setup.differential_out else wanted  # It costs nothing there.
    return wanted == "any" or board.inverting == (wanted == "inverted")


def _arranged(board: Board, stages: Sequence[Stage]) -> Board:
    """The board with these stages, of which the first sees the source and the last the load."""
    source, load, last = board.stages[0].setup.source, board.stages[-1].setup.load, len(stages) - 1
    ends = ((source * (k == 0), load if k == last else math.inf) for k in range(len(stages)))
    seeing = (replace(s, setup=replace(s.setup, source=a, load=b)) for s, (a, b) in zip(stages, ends, strict=True))
    return replace(board, stages=tuple(seeing), tight=())


def _rivals(job: Job, stage: Stage, gain: float) -> list[Topology]:
    """The stage's own topology and the others allowed, if they take no more op-amps and are not bound to more gain."""
    if isinstance(stage.topology, Mirrored):
        return [stage.topology, replace(stage.topology, inverted=not stage.topology.inverted)]
    allowed = [stage.topology, *job.options.first_choice, *job.options.fallback]
    if FriendBiquad() in allowed and FriendBiquad().suits(stage.section):
        plain = gain <= FriendBiquad().gain_range(stage.section)[1]
        allowed = [t if plain or t != FriendBiquad() else FriendWithGain() for t in allowed]
    fit = (t for t in dict.fromkeys(allowed) if 0 < t.opamps <= stage.topology.opamps and t.suits(stage.section))
    return [t for t in fit if (t.gain_range(stage.section) or (math.inf,))[0] < gain * math.exp(_SAME_GAIN)]


def _hosts(board: Board, k: int) -> list[int]:
    """The stages that could follow stage k's pole: of second order first, then of its own kind, then the gentlest."""
    cuts = (min(_free(board).start, k), *(board.fork or ()), len(board.stages))
    branch = range(max(x for x in cuts if x <= k), min(x for x in cuts if x > k))
    stages, kind = board.stages, board.stages[k].section.kind

    def merit(j: int) -> tuple[int, bool, float]:
        section = stages[j].section
        return -section.order, section.kind not in (kind, "notch"), section.q or 0

    return sorted((j for j in branch if j != k and stages[j].topology.takes_pole and not stages[j].partner), key=merit)


def _aim(job: Job, stage: Stage, gain: float) -> Section:
    """In a mask the stages were chosen to make up for each other's errors, so the aim is what the stage gave."""
    if job.problem.spec.has_mask and stage.section.kind in _PLAIN:
        return Section(stage.section.kind, stage.f0, stage.q, gain, fz=stage.fz)
    return stage.section.with_gain(gain)


def _best_pair(job: Job, board: Board, k: int, j: int, thorough: bool) -> Board | None:
    """With stage k's pole ahead of stage j, in the place of whichever came first."""
    pole, host = board.stages[k], board.stages[j]
    passive = _passive(board, pole)
    assert passive
    gain = pole.gain * host.gain * (1 if board.fork else job.target.gain / math.prod(s.gain for s in board.stages))
    gain = 1.0 if abs(math.log(gain)) < _SAME_GAIN and host.section.gain * pole.section.gain == 1 else gain
    rest, at = [stage for i, stage in enumerate(board.stages) if i not in (k, j)], min(k, j)
    plain = max(abs(math.log(x)) for x in (pole.gain, gain)) < _SAME_GAIN and not pole.inverting
    found = []
    for topology in [host.topology] if plain and not thorough else _rivals(job, host, gain):
        low, high = topology.gain_range(host.section) or (1, 1)
        given = min(max(gain, low), high)
        if not at and board.setup.shifts and pole.section.weights[0] and not isinstance(topology, MFBLowpass):
            continue  # The pair must invert, to shift the level.
        if not topology.takes_pole or abs(math.log(given / gain)) > _SAME_GAIN:
            continue
        sections = _aim(job, pole, 1), _aim(job, host, given)
        first, last = at == 0, at == len(rest)
        setup = replace(
            job.setup.one_sided,
            source=board.stages[0].setup.source * first,
            load=board.stages[-1].setup.load if last else math.inf,
        )
        joint = Joint(passive, topology, sections, setup, job.effort.weights, thorough or _is_demanding(job))
        job.problem.budget.spend(of_joining(len(board.parts), job.figures))
        with np.errstate(all="ignore"):
            x, cost = joint.solved()
            if len(x):
                pair = _stages(joint, x[0], pole, host)
                trial = _arranged(board, [*rest[:at], *pair, *rest[at:]])
                trial = trial if trial.is_supplied else referenced(trial, BUFFERED, shopping=True)
                if _has_polarity(job, trial) and not (board.fork and trial.inverting != board.inverting):
                    found += _chosen(job, trial, at, joint, x, cost)
    return min(found, key=lambda row: row[0])[1] if found else None


def _is_demanding(job: Job) -> bool:
    return bool(job.problem.spec.limits) or job.options.prefer in ("noise", "power")


def _stages(joint: Joint, x: Array, pole: Stage, host: Stage) -> tuple[Stage, Stage]:
    assert isinstance(joint.pole, Topology) and isinstance(joint.host, Topology)
    own, hosts = (
        dict(zip(joint.roles[part], zip(x[part].tolist()), strict=True)) for part in (slice(2), slice(2, None))
    )
    pieces = {role: hosts[role] for role in joint.host.wiring if role in hosts}
    order = ("second", "third")[host.section.order - 1]
    return (
        Stage(joint.pole, pole.section.with_gain(1), own, pole.setup, "no op-amp: it shares that of the next stage"),
        Stage(
            joint.host,
            host.section.with_gain(joint.sections[1].gain),
            pieces,
            host.setup,
            f"with the pole ahead of it, a {order}-order circuit whose values allow for their load on each other",
        ),
    )


def _chosen(job: Job, board: Board, at: int, joint: Joint, x: Array, cost: Array) -> list[tuple[float, Board]]:
    """Of these sets for the pair at this place, the one that makes the best whole board, with its cost."""
    spec, w = job.problem.spec, job.effort.weights
    columns = {  # Both halves of a differential stage take the same values.
        group[0].name: i
        for i, role in enumerate(joint.roles)
        for own, group in board.placed[at + (i > 1)].elements.items()
        if own in (role, role + MIRROR)
    }
    names, each = list(columns), list(columns.values())
    limits = Limits.coarse(spec, job.target, job.target.order)
    rows = np.argsort(cost.round(6), kind="stable")[: None if joint.every_level else _SURVEYED * (1 + job.figures)]
    x, cost = x[rows], cost[rows] + _figures(job, board, limits, names, x[rows][:, each])
    rows = np.argsort(cost.round(6), kind="stable")[:_FINALISTS]
    x, origins = joint.rounded(x[rows], _ROUNDINGS)
    if not len(x):
        return []
    cost, power = cost[rows][origins], squared(board.response(limits.f, dict(zip(names, x.T[each], strict=True))))
    _, firsts, index = np.unique(origins, return_index=True, return_inverse=True)  # A set's roundings spread alike.
    nominal = {part.name: part.value for part in board.parts} | dict(
        zip(names, x[firsts].T[each, :, None], strict=True)
    )
    noise, tolerances = draws(len(nominal))[:, :_BOARDS], board.tolerances
    values = {name: nominal[name] * (1 + tolerances[name] * row) for name, row in zip(nominal, noise, strict=True)}
    spread = board.power(limits.f, values) / power[firsts, None]
    cost = cost - w.robustness * worth(robustness(limits.margins(power[:, None] * spread[index])))
    cost = cost + w.miss * joint.misses(x) + _faults(limits, power)
    best = int(np.nan_to_num(cost, nan=np.inf).round(6).argmin())
    board = board.with_values(dict(zip(names, x[best, each].tolist(), strict=True)))
    stages = (*board.stages[: at + 1], board.stages[at + 1].aided(), *board.stages[at + 2 :])
    return [(float(cost[best]), replace(board, stages=stages))]


def _figures(job: Job, board: Board, limits: Limits, names: list[str], x: Array) -> Array:
    """What the whole board's figures cost with each set; where they do not count, only a low input impedance."""
    if not job.figures:
        ohms = x[:, 0] + board.setup.source
        w = job.effort.weights
        return w.overload * np.log(LEAST_ZIN / ohms).clip(0) + 2 * w.loading * LEAST_ZIN / ohms
    assert job.aims
    probe = limits.probe(board.circuit, board.setup.source, _THIN)
    table, parts = np.tile(probe.network.values, (len(x), 1)), [part.name for part in board.circuit.parts]
    table[:, [parts.index(name) for name in names]] = x
    costs = []
    for some in np.array_split(table, min(1 + len(x) * len(parts) ** 2 // _AT_ONCE, len(x))):
        probe = Probe(probe.network, probe.f, probe.band, probe.source, some)
        tunable = {limit.name: limit.margin(limit.compute(probe)) for limit in limits.figures if limit.tunable}
        costs.append(job.aims.cost(probe) + job.effort.weights.limit * limits.shortfall(tunable))
    return np.concatenate(costs)
