"""Resource formulas: parsed into a tree, never passed to `eval`."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.problem.expressions.scanner import NAME, Scanner, column_key
from rrap_pyomo.reliability.chance import Floats

MAX_FORMULA_LENGTH = 500
FUNCTIONS = ("exp", "ln", "log10", "sqrt", "min", "max", "sin", "cos", "tan", "asin", "acos", "atan")
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan"}


@dataclass(frozen=True, slots=True)
class Operation:
    operator: str  # + - * / ^, "neg", or one of FUNCTIONS
    operands: tuple["Node", ...]


Node = Operation | str | float  # a str is a name
Arithmetic = Mapping[str, Callable[..., Any]]

ON_NUMBERS: Arithmetic = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.float_power,
    "neg": np.negative,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}


@dataclass(frozen=True, slots=True)
class Formula:
    text: str
    tree: Node
    names: Mapping[str, int] = field(compare=False)  # each name used, and where it first stands in the text

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The formula's value, by numpy's broadcasting; nan or inf where it is undefined."""
        with np.errstate(all="ignore"):
            return np.asarray(fold(self.tree, values, ON_NUMBERS), dtype=float)


def fold(node: Node, values: Mapping[str, Any], arithmetic: Arithmetic) -> Any:
    """Evaluate a tree in any arithmetic, such as that of arrays or of intervals."""
    if isinstance(node, Operation):
        operands = []
        for operand in node.operands:  # a comprehension would double the depth of the stack
            operands.append(fold(operand, values, arithmetic))
        return arithmetic[node.operator](*operands)
    return values[node] if isinstance(node, str) else node


def parse_formula(text: str, place: str = "", columns: Collection[str] = ()) -> Formula:
    """`columns` are the names that the formula may use. One that is called pi comes before the constant."""
    parser = _FormulaParser(Scanner(text, "formula", place, MAX_FORMULA_LENGTH), columns)
    parser.scanner.take("=")
    tree = parser.sum()
    parser.scanner.expect_end("Join terms with + - * / or ^, write decimals with a point, and pair the brackets.")
    return Formula(text, tree, parser.names)


class _FormulaParser:
    """Mathematical precedence: ^ binds tightest and to the right, so -n^2 is -(n^2) and 2^3^2 is 2^9."""

    def __init__(self, scanner: Scanner, columns: Collection[str]) -> None:
        self.scanner, self.columns = scanner, columns
        self.names: dict[str, int] = {}

    def sum(self) -> Node:
        node = self.product()
        while operator := self.scanner.take("+", "-"):
            node = Operation(operator, (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.signed()
        while operator := self.scanner.take("*", "/"):
            node = Operation(operator, (node, self.signed()))
        return node

    def signed(self) -> Node:
        with self.scanner.nested():
            if sign := self.scanner.take("-", "+"):
                return Operation("neg", (self.signed(),)) if sign == "-" else self.signed()
            base = self.atom()
            return Operation("^", (base, self.signed())) if self.scanner.take("^", "**") else base

    def atom(self) -> Node:
        scanner, start = self.scanner, self.scanner.position
        if (number := scanner.number()) is not None:
            return number
        if scanner.take("("):
            return self.bracketed()
        word = scanner.match(NAME)
        if word is None:
            scanner.fail("a number, a name or a bracket is missing", "Write it like weight*n*exp(n/4).")
        name = column_key(word)
        is_call = bool(scanner.take("("))
        if name in ("pi", "π") and (scanner.take(")") if is_call else name not in self.columns):
            return math.pi
        if not is_call:
            self.names.setdefault(name, start)
            return name
        return self.call(_SYNONYMS.get(name, name), word, start)

    def call(self, name: str, word: str, start: int) -> Node:
        scanner = self.scanner
        if name == "log":
            scanner.fail("log has base 10 in Excel and base e in Python", "Write ln or log10.", start)
        if name in ("n", "r", "pi", "π", "mission_time", *self.columns) and name not in FUNCTIONS:
            scanner.fail(f'"{word}" is not a function', f"To multiply, write {word}*(...).", start)
        if name not in FUNCTIONS:
            scanner.fail(f'the function "{word}" is not known', f"The functions are {', '.join(FUNCTIONS)}.", start)
        if name not in ("min", "max"):
            return Operation(name, (self.bracketed(),))
        node = self.sum()
        if scanner.text[scanner.position : scanner.position + 1] not in (",", ";"):
            scanner.fail(f"{name} takes two values or more", f"Write it like {name}(n, 2).")
        while scanner.take(",", ";"):
            node = Operation(name, (node, self.sum()))
        scanner.expect(")", "Close the bracket.")
        return node

    def bracketed(self) -> Node:
        node = self.sum()
        self.scanner.expect(")", "Close the bracket, and write decimals with a point.")
        return node
