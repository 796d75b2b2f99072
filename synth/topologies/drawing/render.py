"""Draw a sheet with schemdraw, as SVG, PNG or PDF.

The lettering is added here and not by schemdraw, which reads `$` and `&` in a text as markup.
"""

import io
import math
from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import schemdraw
from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure
from schemdraw import elements
from schemdraw.segments import Segment

from spice.circuit import GROUND, Amplifier, Part, Potentiometer
from synth.parts.kinds import KINDS
from synth.topologies.drawing.geometry import Box, Sheet, Symbol, Text

POINTS = 9  # A grid step is this many points.
_ZOOM = 1.6  # This scale puts the inputs of schemdraw's op-amp on the grid.
_LINE = 1.0
_INK = {"label": "#000000", "title": "#000000", "note": "#444444"}
_BASELINE = 0.36  # The baseline lies this many ems below the middle of a line.


def _up(point: tuple[float, float]) -> tuple[float, float]:
    """In schemdraw's coordinates, where y points up."""
    return point[0], -point[1]


def _symbol(symbol: Symbol) -> list[elements.Element]:
    pins = [_up(pin) for pin in symbol.pins]
    if symbol.is_differential:
        drawn = elements.Element().theta(0).at((0, 0))
        drawn.segments += [Segment([_up(point) for point in stroke]) for stroke in symbol.outline]
        drawn.anchors.update(zip(("in+", "in-", "out+", "out-", "vocm"), pins, strict=True))
        return [drawn]
    if isinstance(symbol.element, Part):
        name, scale = KINDS[symbol.element.kind].look.schemdraw
        part = getattr(elements, name)().scale(scale)
        if isinstance(symbol.element, Potentiometer):
            part.segments.append(Segment([(-0.1, -0.28), (1.2, 0.28)], arrow="->", arrowwidth=0.12, arrowlength=0.2))
        return [part.endpoints(*pins)]
    assert isinstance(symbol.element, Amplifier), "a source is drawn only for LTspice and KiCad"
    amplifier = elements.Opamp(leads=False).scale(_ZOOM).theta(0 if symbol.facing > 0 else 180)
    if symbol.upright == (symbol.facing > 0):
        amplifier.flip()
    tip = (pins[0][0] + symbol.facing * _ZOOM * amplifier.anchors["out"][0], pins[2][1])
    return [amplifier.anchor("in2").at(pins[0]), elements.Line().endpoints(tip, pins[2])]


def drawing(sheet: Sheet) -> schemdraw.Drawing:
    """The symbols and the wires."""
    drawn = schemdraw.Drawing(canvas="svg", show=False, inches_per_unit=POINTS / 72)
    drawn.dwgparams.update(color="black", lw=_LINE, ls=None, fill=None)
    for symbol in sheet.symbols:
        drawn.add_elements(*_symbol(symbol))
    drawn.add_elements(*(elements.Line().endpoints(_up(a), _up(b)) for a, b in sheet.wires))
    ends = Counter(end for group in (*sheet.wires, *(symbol.pins for symbol in sheet.symbols)) for end in group)
    drawn.add_elements(*(elements.Dot(radius=0.19).at(_up(point)) for point, count in ends.items() if count > 2))
    for flag in sheet.flags:
        ground = flag.net == GROUND
        mark = elements.Ground(lead=False).scale(2.8) if ground else elements.Dot(radius=0.26, open=True, fill="white")
        drawn.add(mark.theta(0).at(_up(flag.at)))
    return drawn


def _frame(sheet: Sheet) -> Box:
    left, top, right, bottom = sheet.box
    return Box(math.floor(left - 0.7), math.floor(top - 0.7), math.ceil(right + 0.7), math.ceil(bottom + 0.7))


def _svg_text(text: Text) -> str:
    x, y = text.at[0] * POINTS, (text.at[1] + _BASELINE * text.size) * POINTS
    anchor = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}[text.align]
    look = {"label": "", "title": ' font-weight="bold"', "note": f' fill="{_INK["note"]}"'}[text.style]
    size = f' font-size="{text.size * POINTS:g}"' if text.size != 1 else ""
    return f'<text x="{x:.1f}" y="{y:.1f}"{anchor}{look}{size}>{escape(text.text)}</text>'


def svg(sheet: Sheet) -> str:
    """One <svg> element with no ids and no style sheet, so that any number can share a page."""
    left, top, right, bottom = (round(POINTS * x) for x in _frame(sheet))
    width, height = right - left, bottom - top
    shapes = list(drawing(sheet).draw(show=False).getsvg())
    for shape in shapes:
        if shape.tag == "path":  # All are drawn alike, which the group says once.
            del shape.attrib["style"]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left} {top} {width} {height}" width="{width}pt" '
            f'height="{height}pt" style="max-width:100%;height:auto" role="img" aria-label="Schematic">',
            f'<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="white"/>',
            f'<g fill="none" stroke="black" stroke-width="{_LINE:g}" stroke-linecap="round" stroke-linejoin="round">',
            *(ElementTree.tostring(shape, "unicode") for shape in shapes),
            "</g>",
            f'<g font-family="Helvetica, Arial, sans-serif" font-size="{POINTS}" fill="black">',
            *map(_svg_text, sheet.texts),
            "</g></svg>\n",
        ]
    )


def figure(sheet: Sheet, frame: Box | None = None) -> Figure:
    """A figure that pyplot does not know of, so that nothing is left open."""
    left, top, right, bottom = frame or _frame(sheet)
    inches = (right - left) * POINTS / 72, (bottom - top) * POINTS / 72
    fig = Figure(inches, dpi=144, facecolor="white")
    fig.set_layout_engine("none")
    ax = fig.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(-bottom, -top))
    ax.set_axis_off()
    drawing(sheet).draw(show=False, canvas=ax)
    for line in ax.lines:
        line.set(snap=False, linestyle="-")  # Snapped one by one, a lead and its wire can fall on different pixels.
    for text in sheet.texts:
        weight = "bold" if text.style == "title" else "normal"
        face = font_manager.FontProperties(family="DejaVu Sans", weight=weight, size=text.size * POINTS)
        glyphs = font_manager.get_font(font_manager.findfont(face))
        words = "".join(c if glyphs.get_char_index(ord(c)) else "\ufffd" for c in text.text)
        x, y = _up((text.at[0], text.at[1] + _BASELINE * text.size))
        ax.text(x, y, words, font=face, color=_INK[text.style], ha=text.align, parse_math=False, usetex=False)
    return fig


def png(sheet: Sheet) -> bytes:
    data = io.BytesIO()
    figure(sheet).savefig(data, format="png", dpi="figure", facecolor="white", transparent=False)
    return data.getvalue()


def pdf(pages: Sequence[Sheet]) -> bytes:
    """The pages are all of one size, and bear no date."""
    from matplotlib.backends.backend_pdf import PdfPages  # This is slow to import.

    frames = [_frame(page) for page in pages]
    right, bottom = max(frame.right for frame in frames), max(frame.bottom for frame in frames)
    data = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}), PdfPages(data, metadata={"CreationDate": None}) as document:
        for page in pages:
            document.savefig(figure(page, Box(-2, -2, right + 1, bottom + 1)), facecolor="white")
    return data.getvalue()
