"""Resource formulas: parsed into a tree, never passed to `eval`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.problem.expressions.scanner import NAME, Scanner, column_key
from rrap_pyomo.reliability.chance import Floats

MAX_FORMULA_LENGTH = 500
FUNCTIONS = ("exp", "ln", "log10", "sqrt")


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


def parse_formula(text: str, place: str = "") -> Formula:
    parser = _Parser(Scanner(text, "formula", place, MAX_FORMULA_LENGTH))
    parser.scanner.take("=")
    tree = parser.sum()
    parser.scanner.expect_end("Join terms with + - * / or ^, write decimals with a point, and pair the brackets.")
    return Formula(text, tree, parser.names)


class _Parser:
    """Mathematical precedence: ^ binds tightest and to the right, so -n^2 is -(n^2) and 2^3^2 is 2^9."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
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
        if not scanner.take("("):
            self.names.setdefault(name, start)
            return name
        if name == "log":
            scanner.fail("log has base 10 in Excel and base e in Python", "Write ln or log10.", start)
        if name not in FUNCTIONS:
            fix = f"The functions are {', '.join(FUNCTIONS)}. To multiply, write {word}*(...)."
            scanner.fail(f'"{word}" is not a function', fix, start)
        return Operation(name, (self.bracketed(),))

    def bracketed(self) -> Node:
        node = self.sum()
        self.scanner.expect(")", "Close the bracket, and write decimals with a point.")
        return node
