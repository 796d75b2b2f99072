"""How near single sections land: the worse of the f0 and Q errors, over 200 seeded random ones."""

import math
import random

import numpy as np

from synth import DelyiannisMFB, Parts, SallenKeyHP, SallenKeyLP, Section, design

TOPOLOGIES = {"lowpass": SallenKeyLP(), "highpass": SallenKeyHP(), "bandpass": DelyiannisMFB()}


def errors(parts: Parts, build) -> np.ndarray:
    rng, found = random.Random(0), []
    for _ in range(200):
        f0, q = math.exp(rng.uniform(math.log(100), math.log(20e3))), rng.uniform(0.5, 5)
        stage = build(rng.choice(list(TOPOLOGIES)), f0, q, parts)
        found.append(max(abs(stage.f0 / f0 - 1), abs(stage.q / q - 1)))
    return np.array(found)


def by_realize(kind, f0, q, parts):
    return TOPOLOGIES[kind].realize(Section(kind, f0, q), parts)


def by_design(kind, f0, q, parts):
    return design(kind, f0=f0, q=q, parts=parts).stages[0]


if __name__ == "__main__":
    for series in ("E96", "E24"):
        for build in (by_realize, by_design):
            median, most, worst = 100 * np.percentile(errors(Parts(series), build), (50, 95, 100))
            print(f"{series}/E12 {build.__name__}: median {median:.3f}%, 95% within {most:.3f}%, worst {worst:.3f}%")
