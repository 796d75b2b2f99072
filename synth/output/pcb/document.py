"""The text of a .kicad_pcb file, before its zones are filled, and the project's table of footprint libraries."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping

from synth.output.kicad.sheet import GENERATOR, PROJECT
from synth.output.kicad.syntax import document, node, plain, quoted, switch, uuid_of, with_libraries
from synth.output.pcb.components import GND, Role
from synth.output.pcb.copper import Copper
from synth.output.pcb.floorplan import Floorplan
from synth.output.pcb.footprints import child, children, written
from synth.output.pcb.geometry import Box, Point, turned
from synth.output.pcb.maze import CLEARANCE, DRILL, VIA
from synth.output.pcb.shapes import Pose, Text

# Lengths are in millimetres.
THICKNESS = 1.6
PLANE_GAP = 0.3  # The ground plane keeps this far from other copper.
_POUR_GAP = 0.7  # The top pour keeps this far from the signals, so that it adds little to their capacitance.
_FORMAT = "20241229"  # This is KiCad 9's format.
_CORNER = (30.0, 30.0)  # This is where the board's top left corner lies on the page.
_RADIUS = 2.0  # The board's corners are rounded to this.
_STROKE = 0.15  # This is the width of the pen that letters the silkscreen.
_LAYERS = {0: "F.Cu", 2: "B.Cu", 13: "F.Paste", 15: "B.Paste", 5: "F.SilkS", 7: "B.SilkS", 1: "F.Mask", 3: "B.Mask"}
_LAYERS |= {17: "Dwgs.User", 19: "Cmts.User", 25: "Edge.Cuts", 27: "Margin"}
_LAYERS |= {31: "F.CrtYd", 29: "B.CrtYd", 35: "F.Fab", 33: "B.Fab"}
# The board writes these items of a library's footprint itself.
_REPLACED = ("version", "generator", "generator_version", "property", "uuid")


def board_text(plan: Floorplan, copper: Copper, title: str) -> str:
    """The origin of the fabrication files is the board's bottom left corner."""
    dx, dy = _CORNER[0] - plan.outline.left, _CORNER[1] - plan.outline.top
    outline = plan.outline.moved(dx, dy)
    names = sorted({net for pose in plan.poses for net in pose.component.nets.values()})
    nets = {net: str(number) for number, net in enumerate(["", *names])}

    def spot(head: str, point: Point) -> str:
        return _spot(head, (point[0] + dx, point[1] + dy))

    tracks = (
        node(
            "segment",
            *(spot("start", x.start), spot("end", x.end), node("width", f"{x.width:g}")),
            *(_layer("B.Cu" if x.bottom else "F.Cu"), node("net", nets[x.net]), uuid_of(x)),
        )
        for x in copper.tracks
    )
    barrel = f'(size {VIA}) (drill {DRILL}) (layers "F.Cu" "B.Cu")'
    layers = (f'({n} "{name}" {"signal" if name.endswith(".Cu") else "user"})' for n, name in _LAYERS.items())
    return document(
        "kicad_pcb",
        node("version", _FORMAT),
        GENERATOR,
        node("general", node("thickness", str(THICKNESS))),
        node("paper", quoted("A4" if outline.right < 280 and outline.bottom < 160 else "A2")),
        node("title_block", node("title", quoted(plain(title)))),
        node("layers", *layers),
        node("setup", "(tenting front back)", _spot("aux_axis_origin", (outline.left, outline.bottom))),
        *(node("net", number, quoted(net)) for net, number in nets.items()),
        *(_footprint(pose, (dx, dy), nets) for pose in plan.poses),
        *(_text(x.moved(dx, dy)) for pose in plan.poses for x in pose.texts if x.words != pose.component.name),
        *(_text(x.moved(dx, dy)) for x in plan.title),
        *_edge(outline),
        *tracks,
        *(node("via", spot("at", x.at), barrel, node("net", nets[x.net]), uuid_of(x)) for x in copper.vias),
        _zone("B.Cu", outline, nets[GND], f"(connect_pads (clearance {PLANE_GAP})) (min_thickness 0.3)"),
        _zone("F.Cu", outline, nets[GND], f"(connect_pads no (clearance {_POUR_GAP})) (min_thickness 0.8)"),
        *(_keepout(pose, (dx, dy)) for pose in plan.poses if pose.component.role is Role.HOLE),
    )


def library_table(before: bytes, footprints: Iterable[str], variable: str) -> bytes:
    """The project's table, with the standard libraries that the board uses, so that it needs no global table."""
    names = sorted({footprint.partition(":")[0] for footprint in footprints})
    return with_libraries(before, "fp_lib_table", {name: f"${{{variable}}}/{name}.pretty" for name in names})


def _spot(head: str, point: Point, *more: int) -> str:
    return node(head, *(f"{round(x, 5) + 0.0:.10g}" for x in (*point, *more)))


def _layer(name: str) -> str:
    return node("layer", quoted(name))


def _font(size: float) -> str:
    return node("effects", node("font", _spot("size", (size, size)), node("thickness", str(_STROKE))))


def _text(text: Text) -> str:
    place = _spot("at", text.at, 90 * text.upright)
    return node("gr_text", quoted(text.words), place, _layer("F.SilkS"), uuid_of(text), _font(text.size))


def _footprint(pose: Pose, shift: Point, nets: Mapping[str, str]) -> str:
    """The library's footprint with its nets and fields. In a board, pads and texts give their angles on the page.

    One whose pads are closer together than KiCad's default clearance gets a clearance of its own.
    """
    component, (angle, origin, label) = pose.component, (pose.shape.angle, pose.shape.origin, pose.shape.label)
    tree = [x for x in copy.deepcopy(component.footprint.tree[2:]) if x[0] not in _REPLACED]
    for item in (*children(tree, "pad"), *children(tree, "fp_text")):
        at = child(item, "at")
        at[3:] = [f"{(float(at[3] if at[3:] else 0) + angle) % 360:g}"]
        if item[0] == "pad" and (net := component.nets.get(item[1].strip('"'))):
            item.append(["net", nets[net], quoted(net)])
    for k, item in enumerate(x for x in tree if isinstance(x, list) and (x[0] == "pad" or x[0].startswith("fp_"))):
        item[:] = [*(x for x in item if x[0] != "uuid"), uuid_of("footprint", component.name, k)]
    link = [node("path", quoted(f"/{component.symbol}")), '(sheetname "/")', f'(sheetfile "{PROJECT}.kicad_sch")']
    if not component.symbol:
        link = []
        child(tree, "attr").append("board_only")

    def field(name: str, text: str) -> str:
        shown = name == "Reference" and text == label.words
        at = turned((label.at[0] - origin[0], label.at[1] - origin[1]), -angle) if shown else (0, 0)
        look = _spot("at", at, 90 * label.upright), _layer("F.SilkS" if shown else "F.Fab"), switch("hide", not shown)
        return node("property", quoted(name), quoted(text), *look, uuid_of(component.name, name), _font(label.size))

    fields = {"Reference": component.name, "Value": component.value, **component.fields}
    return node(
        "footprint",
        quoted(component.footprint.name),
        uuid_of("footprint", component.name),
        _spot("at", (pose.at[0] + origin[0] + shift[0], pose.at[1] + origin[1] + shift[1]), angle),
        *(field(name, text) for name, text in fields.items()),
        *link,
        node("clearance", f"{gap:g}") if (gap := round(component.footprint.pad_gap, 4)) < CLEARANCE else "",
        *map(written, tree),
    )


def _edge(outline: Box) -> Iterator[str]:
    """A rectangle with round corners."""
    inner, look = outline.grown(-_RADIUS), ("(stroke (width 0.05) (type default))", _layer("Edge.Cuts"))
    centres = [
        (inner.right, inner.bottom),
        (inner.left, inner.bottom),
        (inner.left, inner.top),
        (inner.right, inner.top),
    ]
    arcs = [[_on_circle(centre, _RADIUS, 90 * k + x) for x in (0, 45, 90)] for k, centre in enumerate(centres)]
    for k, (start, middle, end) in enumerate(arcs):
        yield node("gr_arc", _spot("start", start), _spot("mid", middle), _spot("end", end), *look, uuid_of("arc", k))
        yield node("gr_line", _spot("start", arcs[k - 1][-1]), _spot("end", start), *look, uuid_of("side", k))


def _on_circle(centre: Point, radius: float, degrees: float) -> Point:
    return centre[0] + radius * math.cos(math.radians(degrees)), centre[1] + radius * math.sin(math.radians(degrees))


def _polygon(points: Iterable[Point]) -> str:
    return node("polygon", node("pts", *(_spot("xy", point) for point in points)))


def _zone(layer: str, outline: Box, net: str, style: str) -> str:
    left, top, right, bottom = outline
    return node(
        "zone",
        *(node("net", net), node("net_name", quoted(GND)), _layer(layer), uuid_of("zone", layer), "(hatch edge 0.5)"),
        style,
        "(fill yes (thermal_gap 0.3) (thermal_bridge_width 0.5) (island_removal_mode 0))",
        _polygon([(left, top), (right, top), (right, bottom), (left, bottom)]),
    )


def _keepout(hole: Pose, shift: Point) -> str:
    """No copper lies under a screw's head, so that the screw joins nothing to a chassis."""
    centre, radius = hole.box.moved(*shift).centre, hole.box.width / 2 - 0.4
    return node(
        "zone",
        *('(net 0) (net_name "") (layers "F.Cu" "B.Cu")', uuid_of("keepout", hole.component.name), "(hatch edge 0.5)"),
        node("keepout", *(node(x, "not_allowed") for x in ("tracks", "vias", "copperpour")), "(pads allowed)"),
        _polygon(_on_circle(centre, radius, degrees) for degrees in range(0, 360, 10)),
    )
