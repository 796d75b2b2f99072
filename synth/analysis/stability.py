"""The faults that leave an AC sweep looking perfect: growing modes, and negative parts."""

import math

import numpy as np

from spice.arrays import Array
from spice.reading.netlist import Flat
from spice.solving.mna import growing
from spice.values import format_value
from synth.spec.filter import Spec, hertz


def hidden_faults(flat: Flat, spec: Spec) -> tuple[list[str], str]:
    """The problems that an AC sweep cannot show; and, if stability cannot be judged, the reason."""
    problems = [
        f"{e.name.upper()} is {format_value(e.value)}, and no real part is negative"
        for e in flat.elements
        if e.kind in "RCL" and e.value < 0
    ][:3]
    if flat.others:
        names = ", ".join(name.upper() for name in flat.others[:3]) + ", ..." * (len(flat.others) > 3)
        return problems, f"it has parts that are not plain linear elements or op-amps ({names})"
    try:
        found = growing(flat.elements, spec.centre)
    except np.linalg.LinAlgError as error:
        return problems, str(error).replace("Singular matrix", "some of its voltages are left undetermined")
    return problems + _unstable(found), ""


def _unstable(poles: Array) -> list[str]:
    if not poles.size:
        return []
    pole = complex(poles[np.abs(poles).argmin()])
    rings = abs(pole.imag) > pole.real / 2
    how = f"oscillate at {hertz(abs(pole.imag) / (2 * math.pi))}" if rings else "latch to a rail"
    return [f"the circuit is unstable: it would {how}. Look for swapped op-amp inputs, or too much positive feedback"]
