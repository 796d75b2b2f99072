"""Numbers and `.param` arithmetic as SPICE means them: `M` is milli, and letters after the scale are a unit."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from spice.errors import SpecError
from spice.values import spice_number

MAX_STEPS = 500_000  # One netlist may take this many steps of arithmetic.
MAX_EXPANSION = 200_000  # One line may have this many characters, with every `.func` expanded.

Functions = Mapping[str, tuple[tuple[str, ...], str]]  # Each name has its arguments and its body.

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "r": 0, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_DIGITS = r"(?:\d+(?:\.\d*)?|\.\d+)"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})(?:e([-+]?0*\d{{1,3}}))?(meg|mil|[tgkmunpf]?)([a-z]*)", re.IGNORECASE)
_INFIX = re.compile(r"([-+]?\d+)(meg|[tgkrmunpf])(\d+)([a-z]*)", re.IGNORECASE)
_TOKEN = re.compile(rf"\b[vi] ?\([^()]*\)|[a-z_][\w.]*|{_DIGITS}(?:e[-+]?\d+)?\w*", re.IGNORECASE)
_RANDOM = re.compile(r"\b(mc|flat|white|a?gauss|a?unif) ?\(", re.IGNORECASE)
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Eq: operator.eq},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "sin", "cos", "tan", "atan", "pow", "floor")},
    **{"ln": math.log, "log": math.log, "abs": abs, "min": min, "max": max, "if": lambda x, a, b: a if x else b},
}


def number(word: str) -> float | None:
    """The value of a word such as `4k7`, `10nF` or `1e3`; None if it is not a finite number."""
    if infix := _INFIX.fullmatch(word):
        word = f"{infix[1]}.{infix[3]}{infix[2]}"
    if not (match := _NUMBER.fullmatch(word)):
        return None
    scale = match[3].lower()
    value = float(f"{match[1]}e{int(match[2] or 0) + _SCALES.get(scale, 0)}") * (25.4e-6 if scale == "mil" else 1)
    return value if math.isfinite(value) else None


def portable(word: str) -> str:
    """A number in a form that ngspice reads rightly. Any other word is left as it is."""
    value, match = number(word), _NUMBER.fullmatch(word)
    return word if value is None or (match and not match[4] and match[3].lower() != "mil") else spice_number(value)


def nominal(expression: str) -> str:
    """The expression with portable numbers, and with each random function at its nominal value."""
    while call := _RANDOM.search(expression):
        depth, comma = 0, 0
        for end in range(call.end() - 1, len(expression)):
            depth += (expression[end] == "(") - (expression[end] == ")")
            if not comma and depth == 1 and expression[end] == ",":
                comma = end
            if not depth:
                break
        middle = expression[call.end() : comma] if comma else "0"  # With one argument, they are centred on zero.
        expression = f"{expression[: call.start()]}({middle}){expression[end + 1 :]}"
    return _TOKEN.sub(lambda token: portable(token[0]), expression)


def names(text: str) -> list[str]:
    """The parameters and functions that the text may use, once for each use."""
    return [token for token in _TOKEN.findall(text.lower()) if token[0].isalpha() or token[0] == "_"]


@dataclass
class Expansion:
    """ngspice pastes each function's body in place of its call, so that a few short lines can fill the memory."""

    functions: Functions
    _known: dict[str, tuple[int, int]] = field(default_factory=dict)

    def length(self, text: str) -> int:
        """The length that the text would reach, or rather more."""
        return self._measure(text, (), 0)[0]

    def _measure(self, text: str, formal: tuple[str, ...], depth: int) -> tuple[int, int]:
        """The length, and the most copies of any one of the `formal` arguments."""
        length, copies, factors = 0, dict.fromkeys(formal, 0), [1]
        for word, opens in re.findall(r"(\w+|[^ ])( ?\()?", text.lower()):
            size, repeats = len(word), 1
            if opens and word in self.functions:
                if word not in self._known:
                    self._known[word] = (MAX_EXPANSION + 1, 1)  # A call from within itself then counts as too long.
                    if depth < 100:
                        self._known[word] = self._measure(self.functions[word][1], self.functions[word][0], depth + 1)
                size, repeats = self._known[word]
            length += factors[-1] * size
            if word in copies:
                copies[word] += factors[-1]
            if word == ")" and len(factors) > 1:
                factors.pop()
            # Each bracket that opens here multiplies all that stands within it.
            factors += [min(factors[-1] * repeats, MAX_EXPANSION)] * (bool(opens) + (word == "("))
        return min(length, MAX_EXPANSION + 1), min(max([1, *copies.values()]), MAX_EXPANSION)


class NotConstantError(Exception):
    """The expression depends on a signal, or uses a function that only ngspice knows."""


@dataclass
class Parameters:
    """The names known in one instance of a subcircuit. Each is worked out when it is first needed."""

    expressions: Mapping[str, str]
    functions: Functions
    outer: "Parameters | None" = None
    values: dict[str, float | None] = field(default_factory=dict)  # A value is None while it is being worked out.
    steps: list[int] = field(default_factory=lambda: [0])

    def within(self, expressions: Mapping[str, str], functions: Functions, given: Mapping[str, float]) -> "Parameters":
        return Parameters(expressions, functions, self, dict(given), self.steps)

    def evaluate(self, text: str) -> float:
        if (value := number(text)) is not None:
            return value
        self._spend(len(text))

        def python(token: re.Match[str]) -> str:
            return f"_{token[0]}" if (x := number(token[0])) is None else repr(x)

        source = _TOKEN.sub(python, text.lower()).replace("{", "(").replace("}", ")").replace("^", "**")
        try:
            if "?" in source or "&" in source or "|" in source or re.search(r"\b_[vi] ?\(", source):
                raise NotConstantError
            value = self._value(ast.parse(source.strip(), mode="eval").body)
        except (SyntaxError, TypeError):
            raise SpecError(f"{text[:60]} is not an expression that can be read. Check its brackets.") from None
        except (RecursionError, MemoryError):
            raise SpecError("the arithmetic is nested too deeply. Does a `.func` call itself?") from None
        except SpecError:
            raise
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise SpecError(f"{text[:60]} has no finite value. Look for a division by zero.")
        return value

    def _spend(self, steps: int) -> None:
        self.steps[0] += steps
        if self.steps[0] > MAX_STEPS:
            raise SpecError(f"the `.param` arithmetic is over the limit of {MAX_STEPS:,} steps. Use plain numbers.")

    def _value(self, node: ast.expr) -> float:
        self._spend(1)
        match node:
            case ast.Constant(float(value)):
                return value
            case ast.Name(name):
                return self._named(name[1:])
            case ast.UnaryOp(op, a) if type(op) in _OPERATORS:
                return float(_OPERATORS[type(op)](self._value(a)))
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]) if type(op) in _OPERATORS:
                return float(_OPERATORS[type(op)](self._value(a), self._value(b)))
            case ast.Call(ast.Name(name), arguments):
                return self._call(name[1:], [self._value(argument) for argument in arguments], self)
        raise NotConstantError

    def _named(self, name: str) -> float:
        if name in self.values:
            if (value := self.values[name]) is None:
                raise SpecError(f"the parameter {name} is defined by itself. Give it a value.")
            return value
        if name in self.expressions:
            self.values[name] = None
            try:
                value = self.evaluate(self.expressions[name])
            finally:
                del self.values[name]
            self.values[name] = value
            return value
        if self.outer:
            return self.outer._named(name)
        if name in ("temp", "temper", "time", "hertz"):
            raise NotConstantError
        raise SpecError(f"the parameter {name} is not defined. Add a line `.param {name}=...`.")

    def _call(self, name: str, arguments: list[float], caller: "Parameters") -> float:
        if name in self.functions:
            formal, body = self.functions[name]
            if len(formal) != len(arguments):
                raise SpecError(f"{name}() takes {len(formal)} arguments, and is given {len(arguments)}.")
            return caller.within({}, {}, dict(zip(formal, arguments, strict=True))).evaluate(body)
        if self.outer:
            return self.outer._call(name, arguments, caller)
        if name not in _FUNCTIONS:
            raise NotConstantError
        return float(_FUNCTIONS[name](*arguments))
