"""KiCad's S-expressions. Lengths are given in steps of the drawing's grid, and written in millimetres."""

import uuid
from collections.abc import Mapping

STEP_MM = 2.54
FONT = 0.8  # Lettering of this size, in grid steps, takes the room of KiCad's usual one.
_FONT_MM = 1.27
_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_OID, "synth")
Spot = tuple[float, float]


def node(head: str, *items: str) -> str:
    """A list. Empty items are left out."""
    return f"({' '.join(filter(None, (head, *items)))})"


def document(head: str, *items: str) -> str:
    """A file, with one item a line."""
    return "\n  ".join((f"({head}", *items)) + "\n)\n"


def quoted(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return '"' + printable.replace("\\", "\\\\").replace('"', '\\"') + '"'


def plain(text: str) -> str:
    """Without braces, in which KiCad reads variables, escapes and markup."""
    return text.replace("{", "(").replace("}", ")")


def mm(*steps: float) -> str:
    return " ".join(f"{round(x * STEP_MM, 4) + 0.0:.10g}" for x in steps)


def at(spot: Spot, angle: int = 0) -> str:
    return node("at", mm(*spot), str(angle))


def points(*spots: Spot) -> str:
    return node("pts", *(node("xy", mm(*spot)) for spot in spots))


def switch(name: str, on: bool) -> str:
    return node(name, "yes" if on else "no")


def effects(justify: str = "", size: float = FONT, bold: bool = False, hidden: bool = False) -> str:
    height = f"{_FONT_MM * size / FONT:.3f}"
    font = node("font", node("size", height, height), switch("bold", True) if bold else "")
    return node("effects", font, node("justify", justify) if justify else "", switch("hide", True) if hidden else "")


def identity(*key: object) -> str:
    """The same for the same key, so that a board stays linked to a schematic that is written again."""
    return str(uuid.uuid5(_NAMESPACE, repr(key)))


def uuid_of(*key: object) -> str:
    return node("uuid", quoted(identity(*key)))


def with_libraries(before: bytes, head: str, libraries: Mapping[str, str]) -> bytes:
    """A project's table of libraries, with each of these that it lacks. They are given as paths, by name."""
    table = (before.strip() or document(head, node("version", "7")).encode().strip()).removesuffix(b")")
    for name, uri in libraries.items():
        if uri.rpartition("/")[2].encode() not in table:
            entry = {"name": name, "type": "KiCad", "uri": uri, "options": "", "descr": ""}
            table += f"  {node('lib', *(node(key, quoted(text)) for key, text in entry.items()))}\n".encode()
    return table + b")\n"
