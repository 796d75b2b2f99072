"""Read the circuit back out of a netlist, a drawing and an .asc, as a person or LTspice would."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from schemdraw import elements

SCALE = {"": 1, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "Meg": 1e6}
PINS = {"R": ("end", "end"), "C": ("end", "end"), "V": ("+", "-"), "U": ("in+", "in-", "v+", "v-", "out")}
DIFFERENTIAL_PINS = (*PINS["U"], "out-", "vocm")
STOCK = {
    "res": [(16, 16), (16, 96)],
    "cap": [(16, 0), (16, 64)],
    "voltage": [(0, 16), (0, 96)],
    "Opamps\\\\opamp2": [(-32, 80), (-32, 48), (0, 32), (0, 96), (32, 64)],
}


def number(text):
    digits, prefix = re.fullmatch(r"([\d.]+) ?(Meg|[pnuµmkM]?)[ΩF]?", text).groups()
    return float(f"{float(digits) * SCALE[prefix]:.5g}")


@dataclass
class Reading:
    """Each element's nodes and value. A node is a name, or a point where the net has no name."""

    nodes: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)

    def add(self, name, nodes, value):
        assert name not in self.nodes, f"{name} appears twice"
        self.nodes[name], self.values[name] = nodes, value

    def nets(self, named):
        """Each net as the pins on it, with its name if that is one of `named`."""
        nets = {}
        for name, nodes in self.nodes.items():
            for pin, node in zip(DIFFERENTIAL_PINS if len(nodes) == 7 else PINS[name[0]], nodes, strict=True):
                if node is not None:
                    nets.setdefault(node, []).append(f"{name} {pin}")
        return sorted((node if node in named else "", sorted(pins)) for node, pins in nets.items())


def assert_same(drawn, netlist):
    named = {node for nodes in drawn.nodes.values() for node in nodes if isinstance(node, str)} | {"0", "in", "out"}
    assert drawn.nets(named) == netlist.nets(named), "the nets differ"
    assert drawn.values.keys() == netlist.values.keys()
    for name, value in netlist.values.items():
        close = isinstance(value, float) and math.isclose(value, drawn.values[name], rel_tol=1e-4)
        assert close or value == drawn.values[name], f"the value of {name} differs"


def designators(netlist):
    """What the drawings call each amplifier of a netlist, by the comments in it."""
    names = {name: name for name in re.findall(r"(?m)^X(U\w+) ", netlist)}
    return names | {name: unit for unit, name in re.findall(r"(?m)^\* (\w+) is X(\w+)$", netlist)}


def read_netlist(text, *, powered):
    """Unless `powered`, without the sources, the supply pins and the model, which a drawing leaves out."""
    found = Reading()
    for line in re.sub(r"(?ims)^\.subckt.*^\.ends", "", text).splitlines():
        name, *words = line.split() or ["*"]
        if name[0] in "RC":
            found.add(name, words[:2], number(words[2]))
        elif name[0] == "X":
            nodes = words[:-1] if powered else [*words[:2], None, None, *words[4:-1]]
            found.add(designators(text)[name[1:]], nodes, words[-1] if powered else None)
        elif name[0] == "V" and powered:
            found.add(name, words[:2], " ".join(words[2:]))
    return found


def _inside(point, wire):
    (x, y), ((x1, y1), (x2, y2)) = point, wire
    return (x == x1 == x2 and (y - y1) * (y - y2) < 0) or (y == y1 == y2 and (x - x1) * (x - x2) < 0)


def _connect(symbols, wires, flags):
    """Wires join at their ends, and names join what bears them. Returns the reading, and the ends at each point."""
    ends = Counter(point for points in (*wires, *(pins for _, pins, _ in symbols)) for point in points if point)
    assert all(a != b and (a[0] == b[0] or a[1] == b[1]) for a, b in wires), "a wire is askew"
    assert len({frozenset(wire) for wire in wires}) == len(wires), "a wire is drawn twice"
    assert not [point for point in ends for wire in wires if _inside(point, wire)], "something ends in mid-wire"
    assert not [point for point, count in ends.items() if count == 1 and point not in flags], "something dangles"
    assert all(point in ends for point in flags), "a name is on no wire"
    group = {x: {x} for x in (*ends, *flags.values())}
    for a, b in (*wires, *flags.items()):
        group |= dict.fromkeys(joined := group[a] | group[b], joined)

    def net(point):
        names = [x for x in group[point] if isinstance(x, str)]
        assert len(names) < 2, f"{names} are shorted"
        return names[0] if names else min(group[point])

    found = Reading()
    for name, pins, value in symbols:
        found.add(name, [pin and net(pin) for pin in pins], value)
    return found, ends


def read_asc(text):
    wires, flags, symbols = [], {}, []
    for line in text.splitlines():
        key, *words = line.split()
        if key == "WIRE":
            x1, y1, x2, y2 = map(int, words)
            wires.append(((x1, y1), (x2, y2)))
        elif key == "FLAG":
            flags[int(words[0]), int(words[1])] = words[2]
        elif key == "SYMBOL":
            pins = STOCK[words[0]]
            for _ in range(int(words[3][1:]) // 90):
                pins = [(-y, x) for x, y in pins]
            mirror = -1 if words[3][0] == "M" else 1
            symbols.append(
                {"kind": words[0], "pins": [(int(words[1]) + mirror * x, int(words[2]) + y) for x, y in pins]}
            )
        elif key == "SYMATTR":
            symbols[-1][words[0]] = " ".join(words[1:])
        else:
            assert key in ("Version", "SHEET", "WINDOW", "TEXT", "LINE"), line
    assert all(x % 16 == 0 for wire in wires for end in wire for x in end), "a wire is off the grid"
    assert all(list(STOCK)["RCVU".index(s["InstName"][0])] == s["kind"] for s in symbols), "a wrong symbol"
    listed = [
        (s["InstName"], s["pins"], number(s["Value"]) if s["InstName"][0] in "RC" else s["Value"]) for s in symbols
    ]
    outlines = [tuple(map(int, line.split()[2:])) for line in text.splitlines() if line.startswith("LINE")]
    for a, b in wires:  # a wire that ends on the back of a fully differential amplifier shows its vocm
        if any(_inside(b, (line[:2], line[2:])) for line in outlines):
            flags.setdefault(b, flags.get(a, "0"))
    found = _connect(listed, wires, flags)[0]
    for name, *words in (line.split() for line in directives(text) if line.startswith("XU")):  # fully differential
        found.add(name[1:], words[:-1], words[-1])
    return found


def directives(asc):
    return [line for block in re.findall(r"(?m)^TEXT \S+ \S+ \S+ \S+ !(.*)", asc) for line in block.split("\\n")]


def _point(xy):
    return round(xy[0], 3) + 0, round(xy[1], 3) + 0


def lettering(fig):
    """Each text of a figure, with the room that it really takes, in the drawing's units."""
    [ax], renderer = fig.axes, FigureCanvasAgg(fig).get_renderer()
    return [(t.get_text(), t.get_window_extent(renderer).transformed(ax.transData.inverted())) for t in ax.texts]


def read_drawing(drawing, texts):
    """From schemdraw's placed elements. Each takes the designator, value or name that stands nearest to it."""

    def nearest(points, pattern):
        x, y = np.mean(points, axis=0)
        boxes = [(text, box) for text, box in texts if re.fullmatch(pattern, text)]
        return min(boxes, key=lambda b: math.hypot(max(b[1].x0 - x, 0, x - b[1].x1), max(b[1].y0 - y, 0, y - b[1].y1)))[
            0
        ]

    wires, flags, symbols, dots = [], {}, [], set()
    for element in drawing.elements:
        at = {name: _point(xy) for name, xy in element.absanchors.items()}
        if isinstance(element, elements.Opamp):
            strokes = [segment.xform(element.transform).path for segment in element.segments]
            [upright] = [a for a, b in (s for s in strokes if len(s) == 2) if abs(a[0] - b[0]) < 1e-6]  # of the + sign
            plus, minus = sorted((at["in1"], at["in2"]), key=lambda pin: abs(pin[1] - upright[1]))
            symbols.append((nearest([at["center"]], r"U\w+"), [plus, minus, None, None, at["out"]], None))
        elif "vocm" in at:
            strokes = [segment.xform(element.transform).path for segment in element.segments]
            stems = sorted(s[0] for s in strokes if len(s) == 2 and abs(s[0][0] - s[1][0]) < 1e-6)  # of the + signs
            (plus, minus), outputs = (
                sorted((at[f"{side}+"], at[f"{side}-"]), key=lambda pin, y=y: abs(pin[1] - y))
                for side, (_, y) in zip(("in", "out"), stems, strict=True)
            )
            symbols.append((nearest(outputs, r"U\w+"), [plus, minus, None, None, *outputs, at["vocm"]], None))
        elif isinstance(element, elements.Resistor | elements.Capacitor):
            pins, (kind, unit) = [at["start"], at["end"]], "RΩ" if isinstance(element, elements.Resistor) else "CF"
            symbols.append((nearest(pins, kind + r"\w+"), pins, number(nearest(pins, r"[\d.]+ \w?" + unit))))
        elif isinstance(element, elements.Ground):
            flags[at["start"]] = "0"
        elif isinstance(element, elements.Dot) and element.params["open"]:
            flags[at["center"]] = nearest([at["center"]], r"[a-z]\w*")
        elif isinstance(element, elements.Dot):
            dots.add(at["center"])
        else:
            assert isinstance(element, elements.Line), element
            wires.append((at["start"], at["end"]))
    found, ends = _connect(symbols, wires, flags)
    assert dots == {point for point, count in ends.items() if count > 2}, (
        "a junction lacks its dot, or a dot its junction"
    )
    return found


def collisions(fig, texts):
    """The texts that touch a line, a dot, another text or the edge of the figure."""
    [ax] = fig.axes
    paths = [line.get_xydata() for line in ax.lines]
    strokes = [np.array(pair) for path in paths for pair in itertools.pairwise(path) if np.isfinite(pair).all()]
    strokes += [np.array([np.subtract(p.center, p.radius), np.add(p.center, p.radius)]) for p in ax.patches]
    low, high = np.min(strokes, axis=1), np.max(strokes, axis=1)
    frame, found = Bbox(np.transpose([ax.get_xlim(), ax.get_ylim()])), []
    for k, (text, tight) in enumerate(texts):
        box = tight.padded(0.06)  # half a line's width
        near = np.flatnonzero(((low <= box.max) & (high >= box.min)).all(axis=1))
        touches = any(Path(strokes[n]).intersects_bbox(box, filled=False) or box.contains(*low[n]) for n in near)
        outside = not (frame.contains(*box.min) and frame.contains(*box.max))
        if touches or outside or any(tight.overlaps(other) for n, (_, other) in enumerate(texts) if n != k):
            found.append(text)
    return found
