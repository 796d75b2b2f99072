"""Footprints from KiCad's library: their text, which a board embeds, and the geometry that a layout needs."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from synth.errors import KiCadError
from synth.output.pcb.geometry import Box, Point

Tree = list[Any]  # An S-expression. Its words keep their quotes, so that it can be written again as it was.
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()]+')


class Pad(NamedTuple):
    """`box` holds its copper. A pad that goes `through` is on both layers. A bare hole has no number."""

    number: str
    box: Box
    through: bool


@dataclass(frozen=True, eq=False)
class Footprint:
    """`name` is `Library:Footprint`. `marks` holds its pads and its silkscreen, and `body` its courtyard too."""

    name: str
    tree: Tree
    pads: tuple[Pad, ...]
    marks: Box
    body: Box

    @property
    def centre(self) -> Point:
        return Box.around(pad.box for pad in self.pads).centre

    @property
    def pad_gap(self) -> float:
        """The least distance between two of its pads, along either axis."""
        pairs = itertools.combinations([pad.box for pad in self.pads], 2)
        return min(
            (max(a.left - b.right, b.left - a.right, a.top - b.bottom, b.top - a.bottom) for a, b in pairs),
            default=math.inf,
        )


@cache
def load(library: Path, name: str) -> Footprint:
    folder, _, own = name.partition(":")
    path = library / f"{folder}.pretty" / f"{own}.kicad_mod"
    if not path.is_file():
        raise KiCadError(f"the footprint {name!r} is not in {library}. Install KiCad's standard footprint library.")
    tree = parse(path.read_text("utf-8"))
    pads = tuple(_pad(x) for x in children(tree, "pad") if any(".Cu" in layer for layer in child(x, "layers")))
    shapes = [x for x in tree if isinstance(x, list) and x[0].startswith("fp_")]
    silk, courtyard = ([_extent(x) for x in shapes if child(x, "layer")[1] == f'"F.{on}"'] for on in ("SilkS", "CrtYd"))
    marks = Box.around([*(pad.box for pad in pads), *silk])
    return Footprint(name, tree, pads, marks, Box.around([marks, *courtyard]))


def parse(text: str) -> Tree:
    open_lists: list[Tree] = [[]]
    for word in _WORD.findall(text):
        if word == "(":
            open_lists.append([])
        else:
            item = open_lists.pop() if word == ")" else word
            open_lists[-1].append(item)
    return open_lists[0][0]


def written(tree: Tree | str) -> str:
    return tree if isinstance(tree, str) else f"({' '.join(map(written, tree))})"


def children(tree: Tree, head: str) -> Iterator[Tree]:
    return (x for x in tree if isinstance(x, list) and x[0] == head)


def child(tree: Tree, head: str) -> Tree:
    """The first list that begins so, or an empty one."""
    return next(children(tree, head), [])


def _pad(tree: Tree) -> Pad:
    x, y, angle = (*map(float, child(tree, "at")[1:]), 0.0)[:3]
    width, height = map(float, child(tree, "size")[1:])
    size = (height, width) if angle % 180 else (width, height)
    return Pad(tree[1].strip('"'), Box.about((x, y), *size), tree[2].endswith("thru_hole"))


def _extent(shape: Tree) -> Box:
    marks = [x for head in ("center", "start", "mid", "end", "at") for x in children(shape, head)]
    points = [(float(x[1]), float(x[2])) for x in (*marks, *children(child(shape, "pts"), "xy"))]
    if shape[0] == "fp_circle":
        return Box.about(points[0], 0, 0).grown(math.dist(*points))
    return Box.around(Box.about(point, 0, 0) for point in points)
