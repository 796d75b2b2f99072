"""Turn a filter spec into an op-amp circuit of parts one can buy, and prove it in ngspice."""

from spice.opamp import OpAmp
from synth.api import design
from synth.checking import check
from synth.errors import InfeasibleError, SimulatorError, SpecError
from synth.iir import digital
from synth.loading import load
from synth.result import Design
from synth.spec.parts import Parts
from synth.spec.section import Section
from synth.topologies import (
    BainterNotch,
    DelyiannisMFB,
    FriendBiquad,
    MFBHighpass,
    MFBLowpass,
    SallenKeyHP,
    SallenKeyLP,
    Stage,
    ThedeBandpass,
    Topology,
    TowThomas,
    TwinTNotch,
)

__all__ = [
    "BainterNotch",
    "DelyiannisMFB",
    "Design",
    "FriendBiquad",
    "InfeasibleError",
    "MFBHighpass",
    "MFBLowpass",
    "OpAmp",
    "Parts",
    "SallenKeyHP",
    "SallenKeyLP",
    "Section",
    "SimulatorError",
    "SpecError",
    "Stage",
    "ThedeBandpass",
    "Topology",
    "TowThomas",
    "TwinTNotch",
    "check",
    "design",
    "digital",
    "load",
]
