"""One element or model, as LTspice, PSpice or a person wrote it, in a form that ngspice reads as it was meant."""

import re

from spice.reading.cards import Card, split
from spice.reading.expression import nominal, number, portable
from spice.reading.safety import ELEMENTS

_UNIT = re.compile(r"(meg|[tgkmunpf])?(ohms?|r|f|h|farads?|v|a)?", re.IGNORECASE)
# These options describe a part, and do not bear on a sweep.
_LABELS = ("tol", "pwr", "mfg", "pn", "type", "v", "irms", "ipk", "ic", "noiseless", "iave", "vpk", "vceo", "icrating")
_WAVE = re.compile(
    r"\b(sine?|pulse|exp|sffm|pwl)\b(?![^{]*\}) ?\(?(.*?)(\)(?![^{]*\})|(?= ac\b| \w+=)|$)", re.IGNORECASE
)
_PINS = {"D": 2, "Q": 3, "J": 3, "Z": 3, "M": 3, "S": 4, "W": 2, "T": 4, "B": 2, "E": 2, "G": 2, "F": 2, "H": 2, "K": 2}
LINEAR_WORDS = {"E": 6, "G": 6, "F": 5, "H": 5, "K": 4}  # A card with a plain gain or coupling has so many words.
_STEPPING = ("tripdv", "tripdt", "nojacob")  # These are LTspice's hints to its own solver.
_FORMULA = re.compile(r"[={]|\b(poly|value|table|laplace|freq)\b", re.IGNORECASE)
_NAME = re.compile(r"[A-Za-z_]\w*")


def is_value(word: str) -> bool:
    return number(word) is not None or (word.startswith("{") and word.endswith("}"))


def value_of(word: str) -> str:
    """A number, or an expression in braces."""
    if number(word) is not None:
        return portable(word)
    whole = re.fullmatch(r"\{([^{}]*)\}", word)
    return "{" + nominal(whole[1] if whole else word.replace("{", "(").replace("}", ")")) + "}"


def assignments(card: Card, text: str) -> dict[str, str]:
    """The values in `a=1 b = 2*a, c={b}`, by lower-case name."""
    before, *pieces = re.split(r"(?:^|[ ,])([A-Za-z_]\w*) ?=(?!=)", re.sub(r"(?i)\bparams?: ?", "", text))
    values = [piece.strip(" ,") for piece in pieces[1::2]]
    if before.strip() or not all(values):
        raise card.error("write each parameter as name=value.")
    return {name.lower(): value_of(value) for name, value in zip(pieces[::2], values, strict=True)}


def divide(text: str) -> tuple[list[str], str]:
    """The words of a `.subckt` or `X` card, and the text of its parameters."""
    head, *tail = re.split(r"(?i) (?=params?:|[a-z_]\w* ?=)", text, maxsplit=1)
    return re.sub("[(),]", " ", head).split(), "".join(tail)


def model(card: Card) -> str:
    text = re.sub(rf"(?i)[ ,]?\b({'|'.join(_LABELS)}) ?= ?[^\s()]+", "", card.text)
    # This is PSpice's way to write a noiseless resistor.
    return re.sub(r"(?i)\bt_abs ?= ?-273\.15(?! noisy)", r"\g<0> noisy=0", text)


def element(card: Card, models: set[str], notes: list[str]) -> list[str]:
    """The element's lines: more than one if it has parasitics. `models` holds the names of the `.model`s in reach."""
    kind, words = card.text[0].upper(), split(card.text)
    if kind == "A":
        raise card.error("code models and LTspice's A devices are not run. Use a PSpice or plain SPICE model.")
    if kind not in ELEMENTS:
        raise card.error("this is not an element that can be checked. If it is a remark, put `*` in front of it.")
    words = words[: words.index("*")] if "*" in words and kind in "RCLVI" and "=" not in card.text else words
    least = 3 if kind in "VI" else _PINS.get(kind, 2) + 2  # Only a source may go without a value or a model.
    if len(words) < least or any(c in "".join(words[:3]) for c in "={}"):
        raise card.error("a node or the value is missing.")
    if kind in "RCL":
        return _with_parasitics(card, words[:3], *_passive(card, words[3:], models, notes))
    if kind in "VI":
        return _with_parasitics(card, words[:3], *_source(card, " ".join(words[3:])))
    bare = [piece for word in words for piece in ([word] if "{" in word else re.sub("[(),]", " ", word).split())]
    if len(bare) == LINEAR_WORDS.get(kind) and not _FORMULA.search(" ".join(bare[3:-1])):
        return [" ".join([*bare[:-1], _value(card, bare[-1])])]
    if kind == "B":
        shunts = dict(word.lower().split("=", 1) for word in words[3:] if re.match(r"(?i)[rc]par=", word))
        formula = " ".join(word for word in words[3:] if word.lower().partition("=")[0] not in (*shunts, *_STEPPING))
        return _with_parasitics(card, words[:3], [nominal(formula)], shunts)
    return [" ".join(re.sub(r"\{.*\}", lambda match: nominal(match[0]), word) for word in words)]


def _value(card: Card, word: str) -> str:
    if not (is_value(word) or _NAME.fullmatch(word)):
        cure = "Use a decimal point." if re.search(r"\d,\d", word) else "Write it like 4.7k, 4k7, 10nF or {2*R}."
        raise card.error(f"{word[:30]!r} is not a value. {cure}")
    return value_of(word)


def _options(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """The bare words, with `4.7 k` joined up, and those of the form name=value that matter."""
    bare: list[str] = []
    options: dict[str, str] = {}
    for word in words:
        name, sign, value = word.partition("=")
        if sign and _NAME.fullmatch(name):
            options[name.lower()] = value
        elif word.lower() == "tc":
            options["tc"] = ""
        elif list(options)[-1:] == ["tc"]:  # The option has a second number, as in TC=0.01, 0.001.
            options["tc"] += "," + word
        elif bare and number(bare[-1]) is not None and _UNIT.fullmatch(word):
            bare[-1] += word
        elif word.lower() != "noiseless":
            bare.append(word)
    return bare, {name: value for name, value in options.items() if name not in _LABELS}


def _passive(card: Card, words: list[str], models: set[str], notes: list[str]) -> tuple[list[str], dict[str, str]]:
    kind, (bare, options) = card.first[0], _options(words)
    named = [word for word in bare if word.lower() in models and number(word) is None][:1]
    values = [word for word in bare if word not in named] + ([options.pop(kind)] if kind in options else [])
    if len(values) != 1:
        extra = f"{values[1]!r} follows the value, and is not a `.model`. Put `;` before a remark." if values else ""
        raise card.error(extra or "a node or the value is missing.")
    if kind == "r" and re.fullmatch(r"[\d.]+m\d*(ohms?)?", values[0], re.IGNORECASE):
        notes.append(
            f"{card.where}: {card.first.upper()} is {values[0]}, which SPICE reads as milliohms. Mega is `Meg`."
        )
    if kind == "c" and re.fullmatch(r"[\d.]+(e-\d+)?F", values[0]):
        notes.append(f"{card.where}: {card.first.upper()} is {values[0]}, and SPICE reads that F as femto, not farads.")
    value = value_of(values[0]) if "(" in values[0] else _value(card, values[0])
    # ngspice loses a model that follows an expression.
    return [*named, value] if "{" in value else [value, *named], options


def _source(card: Card, text: str) -> tuple[list[str], dict[str, str]]:
    """Its DC and AC values. A waveform leaves the level that it starts from, and `AC 0` to mark it as a signal."""
    level, ac = "0", list[str]()
    text = re.sub(r"(?i)^dc ac=\S+ (?=ac )", "", text)  # KiCad writes the value that a source shows as its DC level.
    if wave := _WAVE.search(text):
        start = split(wave[2].replace(",", " "))
        start = start[1:] if wave[1].lower() == "pwl" else start  # A PWL list starts with a time.
        level, ac = start[0] if start and is_value(start[0]) else "0", ["0"]
        text = text.replace(wave[0], " ")
    words, options = _options(split(re.sub(r"(?i)\b(dc|ac)=", r"\1 ", re.sub(r"(?i)\bacphase\b=?", "", text))))
    if "ac" in (lower := [word.lower() for word in words]):
        start_at = lower.index("ac")
        end = lower.index("dc", start_at) if "dc" in lower[start_at:] else len(words)
        ac, words = words[start_at + 1 : end] or ["1"], words[:start_at] + words[end:]
    words = [word for word in words if word.lower() != "dc"]
    if len(words) > 1 or len(ac) > 2:
        raise card.error("write a source like `V1 in 0 DC 0 AC 1`.")
    signal = ["AC", *(_value(card, word) for word in ac)] if ac else []
    return ["DC", _value(card, words[0] if words else level), *signal], options


def _with_parasitics(card: Card, head: list[str], body: list[str], options: dict[str, str]) -> list[str]:
    """LTspice's Rser, Lser, Rpar and Cpar become elements of their own."""
    (name, a, b), inner, lines = head, head[1], []
    for key in ("rpar", "cpar", "rser", "lser"):
        if key in options and number(value := _value(card, options.pop(key))) != 0:
            ends = (inner, f"{name}_{key}") if "ser" in key else (a, b)
            lines.append(f"{key[0].upper()}_{name}_{key} {ends[0]} {ends[1]} {value}")
            inner = ends[1] if "ser" in key else inner
    if "tc" in options:
        options |= dict(zip(("tc1", "tc2"), re.findall(r"\{.*?\}|[^,()]+", options.pop("tc")), strict=False))
    return [" ".join([name, inner, b, *body, *(f"{key}={_value(card, x)}" for key, x in options.items())]), *lines]
