"""The op-amps of any netlist: where each is wired, what feeds it, and which part it is."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from spice.circuit import GROUND, Amplifier, DifferentialAmplifier
from spice.full_model import error_lines, full_model_lines
from spice.opamp import IDEAL, OpAmp
from spice.pins import ROLES, role_of
from spice.reading.netlist import Flat, Instance
from spice.recognising import placed_amplifiers
from spice.writer import model_lines


@dataclass(frozen=True)
class Socket:
    """One op-amp. Its `amp.model` has the response that the netlist gives it, and the limits of the `part`.

    `part` is None if nothing names it. `has_rails` is false if its subcircuit has no supply pins that can be told.
    `is_linear` is false for a macromodel, which has limits of its own.
    """

    amp: Amplifier
    instance: Instance
    part: OpAmp | None
    has_rails: bool
    is_linear: bool

    @property
    def name(self) -> str:
        """Its designator, without the X that places a subcircuit."""
        return self.amp.unit or re.sub(r"^x(?=[a-z])", "", self.amp.name).upper()


def sockets(flat: Flat, part_of: Callable[[str], OpAmp | None], units: Mapping[str, str]) -> list[Socket]:
    """`part_of` gives the part that a subcircuit's name stands for. `units` are by instance."""
    found = []
    for instance, amp in placed_amplifiers(flat, part_of):
        inside = instance.alone()
        roles = [role_of(pin) for pin in inside.pins]
        if len(roles) == len(ROLES) and (*instance.nodes[:2], instance.nodes[4]) == (amp.plus, amp.minus, amp.out):
            roles = roles if {"v+", "v-"} <= {*roles} else [*ROLES]
        if has_rails := {"v+", "v-"} <= {*roles}:
            amp = replace(amp, high=instance.nodes[roles.index("v+")], low=instance.nodes[roles.index("v-")])
        is_linear = not (inside.stands_in or inside.clipping)
        amp = replace(amp, unit=units.get(amp.name, ""))
        found.append(Socket(amp, instance, part_of(instance.subckt), has_rails, is_linear))
    return found


def with_full_models(netlist: str, ours: Sequence[Socket]) -> str:
    """The netlist with the full model in place of each of these linear ones, which must have our pins' names."""
    return _with_models(netlist, ours, lambda model, differential: full_model_lines(model, differential)[1:])


def with_errors(netlist: str, ours: Sequence[Socket]) -> str:
    """The same with linear models that have the sources `Vos`, `Ibp` and `Ibn`, all at zero."""

    def body(model: OpAmp, differential: bool) -> list[str]:
        lines = [line.replace(" x inp inn ", " x offset inn ") for line in model_lines(model, differential)[1:]]
        return [*error_lines(IDEAL), *lines]

    return _with_models(netlist, ours, body)


def _with_models(netlist: str, ours: Sequence[Socket], body: Callable[[OpAmp, bool], list[str]]) -> str:
    """These runs are not for noise or offset, so the models leave both out."""
    for name, amp in {socket.instance.subckt: socket.amp for socket in ours}.items():
        model = replace(amp.model, voltage_noise=0, current_noise=0, vos=0, ib=0, ios=0)
        lines = "\n".join(body(model, isinstance(amp, DifferentialAmplifier)))
        netlist = re.sub(rf"(?ims)^(\.subckt {re.escape(name)} .*?\n).*?^\.ends", rf"\g<1>{lines}", netlist)
    return netlist


def floating_inputs(flat: Flat, found: Sequence[Socket]) -> Iterator[tuple[Socket, str]]:
    """Each op-amp input that has no path for its bias current, with the input's sign."""
    within = tuple(f"{socket.instance.name}." for socket in found)
    paths = [{*e.nodes[:2]} for e in flat.elements if e.kind in "RLVEH" and not e.name.startswith(within)]
    held = {GROUND, *(node for socket in found for node, _ in socket.amp.outputs)}
    while more := {node for path in paths if path & held for node in path} - held:
        held |= more
    for socket in found:
        yield from (
            (socket, sign) for sign, pin in (("+", socket.amp.plus), ("-", socket.amp.minus)) if pin not in held
        )
