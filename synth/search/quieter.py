"""Tell the user where the balance that was struck left much noise that other values would lose."""

import math
from dataclasses import replace

import numpy as np

from spice.errors import SpecError
from spice.values import format_value
from synth.analysis.study import Study
from synth.keywords import read_by
from synth.parts.series import SOLD_CAPACITORS
from synth.search.attempt import build, first_job
from synth.search.optimisation import optimised
from synth.search.outcome import Outcome
from synth.synthesis.options import parse_options
from synth.synthesis.problem import Problem

_ABOVE_OPAMP_DB = 10  # Noise nearer than this to one op-amp's own leaves little to gain.
_WORTH_TELLING_DB = 7  # A first try must be this much quieter for the user to be told.
_SMALL = 16  # A try of up to this many parts is also optimised.
_ADVICE = "ask for prefer='noise'"
_NEAR = 1.0  # The whole search would make up a shortfall of this size.


def noise_warning(design: Study) -> list[str]:
    """A warning if a first try for low noise, on no more op-amps, is much quieter. It takes a short search."""
    if not (problem := _usual_problem(design)) or any(_ADVICE in note for note in design.notes):  # Old files hold it.
        return []
    if (noise := float(design.probe.noise)) < problem.weights.faint or excess_noise_db(design) < _ABOVE_OPAMP_DB:
        return []
    quiet = _quiet_try(design, problem)
    if quiet.design and 0 < _gained(design, quiet) < _WORTH_TELLING_DB and len(design.board.parts) <= _SMALL:
        quiet = optimised(quiet.job, quiet.design.board)
    if (gained := _gained(design, quiet)) < _WORTH_TELLING_DB:
        return []
    return [
        f"If its {format_value(noise, 'V', 3)} of noise matters, {_ADVICE}: about {gained:.0f} dB less "
        "is to be had with other values or circuits, at some cost in load, headroom or yield."
    ]


def _usual_problem(design: Study) -> Problem | None:
    """What the search was asked, if this is a sound cascade on real op-amps, with no limit or preference."""
    spec, setup, asked = design.spec, design.board.setup, design.request
    is_cascade = not (spec.passive or spec.ways or spec.table)
    if not (asked and is_cascade and setup.opamp.voltage_noise) or spec.limits or design.misses:
        return None
    try:
        options = parse_options(spec, setup, **{key: asked.get(key) for key in read_by("options")})
    except SpecError:  # A saved design does not hold the user's own topologies.
        return None
    return Problem(spec, setup, options) if options.prefer == "balanced" else None


def excess_noise_db(design: Study) -> float:
    """How much noisier the board is than one of its op-amps would be alone, at its input."""
    f = np.geomspace(*design.limits.band, 200)
    own = np.trapezoid(design.board.setup.opamp.noise_power(f) * np.abs(design.response(f)) ** 2, f)
    return 10 * math.log10(design.probe.noise**2 / own)


def _quiet_try(design: Study, problem: Problem) -> Outcome:
    parts = problem.setup.parts
    parts = parts if parts.c_range_given or parts.stock else replace(parts, c_range=SOLD_CAPACITORS)
    turned = problem.spec.kind == "lowpass" and not (problem.spec.sections or problem.options.as_written)
    most = max(stage.topology.opamps for stage in design.stages)
    small = tuple(t for t in problem.options.first_choice if t.opamps <= most)
    options = replace(problem.options, first_choice=small, prefer="noise", min_yield=None, sharpest_first=turned)
    spec = replace(problem.spec, limits=(("max_opamps", len(design.board.amplifiers)),))
    quiet = replace(problem, spec=spec, options=options)
    job = first_job(quiet, setup=replace(problem.setup, parts=parts))
    return build(replace(job, shape=design.target, for_yield=False))


def _gained(design: Study, quiet: Outcome) -> float:
    """In decibels; none where it is no fair rival."""
    if not quiet.design or quiet.missed_limits or quiet.shortfall[0] > _NEAR:
        return 0.0
    return 20 * math.log10(design.probe.noise / quiet.design.probe.noise)
