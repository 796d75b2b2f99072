"""Find a netlist's several outputs, and add them up so that one sweep watches them all."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from spice.errors import SpecError
from spice.reading.cards import Card
from spice.reading.hookup import FIXTURE, MOST_NODES, Hookup
from spice.reading.leaks import LEAK_OHMS
from spice.reading.netlist import Netlist, node_name, terminals
from spice.text import few
from spice.values import listed

SUM = "sum_of_outputs"
_USUAL = {  # These are the words that an output goes by, beside its own name.
    "low": "lo|lp|lpf|lf|lowpass|woofer|bass|sub",
    "mid": "bp|mf|bandpass|midrange",
    "high": "hi|hp|hpf|hf|highpass|tweeter|treble",
    "lowmid": "low_mid|lomid",
    "highmid": "high_mid|himid",
}


def find_taps(netlist: Netlist, names: Sequence[str], given: Any, net: Callable[[str], str]) -> dict[str, str]:
    """Each output's node. `given` lists the nodes in the order of `names`, or maps names to them, or is None.

    `net` gives the net that a label stands for.
    """
    nodes = [*netlist.nodes] or [node_name(pin) for block in netlist.top.outermost() for pin in block.pins]
    advice = f"Name the {', '.join(names)} outputs with `output`, in that order and with commas between them"
    if given is None:
        found = {}
        for name in names:
            word = f"({name}|{_USUAL.get(name, name)})"
            patterns = (f"out_{name}", f"v?_?out(put)?_?{word}|{word}_?out(put)?", f"v?_?{word}")
            matches = ([n for n in nodes if re.fullmatch(pattern, n.rpartition("/")[2])] for pattern in patterns)
            if len(alike := next(filter(None, matches), [])) != 1:
                raise SpecError(f"no one node is plainly the {name} output. {advice}: {few(nodes, MOST_NODES)}.")
            found[name] = alike[0]
        return found
    if isinstance(given, Mapping):
        given = [given[name] for name in names] if given.keys() == set(names) else []
    asked = [node_name(net(word.strip())) for text in listed(given) for word in str(text).split(",")]
    if not len(asked) == len(set(asked)) == len(names):
        raise SpecError(f"`output` must name {len(names)} different nodes. {advice}.")
    return {name: f"/{node}" if f"/{node}" in nodes else node for name, node in zip(names, asked, strict=True)}


def summed(hookup: Hookup, taps: Mapping[str, str]) -> Hookup:
    """The hookup with the plain sum of these nodes as its output. One that only capacitors reach gets a DC path."""
    cards, nodes = list(hookup.netlist.top.elements), hookup.netlist.nodes
    if missing := [node for node in taps.values() if node not in nodes]:
        raise SpecError(f"no node is called `{missing[0]}`. Name the outputs from: {few(nodes, MOST_NODES)}.")
    joints = [SUM, *(f"{SUM}{k}" for k in range(1, len(taps))), "0"]
    lines = [f"Ebenchtap{k} {joints[k]} {joints[k + 1]} {node} 0 1" for k, node in enumerate(taps.values())]
    for k, node in enumerate(taps.values()):
        if all(card.first[0] == "c" for card in cards if node in terminals(card)):
            lines.append(f"R_open{k} {node} 0 {LEAK_OHMS}")
    netlist = hookup.netlist.with_elements([*cards, *(Card(line, FIXTURE) for line in lines)])
    note = f"The outputs are {', '.join(f'{name} at node {node}' for name, node in taps.items())}."
    return replace(hookup, netlist=netlist, output=SUM, taps=tuple(taps.items()), notes=(*hookup.notes, note))
