"""Design rules: one linear relation over `units`, `used` and `kinds`, parsed and never evaluated as Python."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from difflib import get_close_matches

from rrap_pyomo.errors import Origin, did_you_mean
from rrap_pyomo.problem.expressions.scanner import NAME, Scanner, column_key
from rrap_pyomo.problem.system import Row, Rule, Subsystem, Term

MAX_RULE_LENGTH = 2_000
MAX_COEFFICIENT = 1e15

_EXAMPLE = 'Write it like units(component="A") + 2*used(vendor="Acme") <= 6, or kinds(vendor) <= 2.'
_RELATIONS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "==": "=", "=": "="}

_Linear = tuple[list[Term], float]  # terms and a constant


class RowIndex:
    """The components rows by column and value, shared by all rules so that each costs only what it matches."""

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.cells: dict[Row, dict[str, float | str]] = {
            (i, p): {**part.columns, "subsystem": subsystem.name, "component": part.name}
            for i, subsystem in enumerate(subsystems)
            for p, part in enumerate(subsystem.parts)
        }
        self.rows_with: dict[str, dict[float | str, list[Row]]] = {}
        for row, cells in self.cells.items():
            for column, value in cells.items():
                self.rows_with.setdefault(column, {}).setdefault(value, []).append(row)


def parse_rule(text: str, name: str, index: RowIndex, origin: Origin) -> Rule:
    """Parse a rule. Its terms match rows by `Part.columns`, `subsystem` and `component`."""
    parser = _RuleParser(Scanner(text, "rule", origin.at("rule"), MAX_RULE_LENGTH), index)
    scanner = parser.scanner
    left = parser.sum()
    sign = scanner.take(*_RELATIONS)
    if sign is None:
        scanner.fail("<=, >= or = is missing", _EXAMPLE)
    terms, constant = _added(left, _scaled(parser.sum(), -1))
    scanner.expect_end("Give one relation a row.")
    if not terms:
        scanner.fail("there is no units, used or kinds", _EXAMPLE, 0)
    if not all(abs(number) <= MAX_COEFFICIENT for number in (constant, *(term.coefficient for term in terms))):
        scanner.fail(f"a number is above {MAX_COEFFICIENT:g}", "Divide both sides by a large number.", 0)
    lower = -math.inf if _RELATIONS[sign] == "<=" else 0.0 - constant
    upper = math.inf if _RELATIONS[sign] == ">=" else 0.0 - constant
    return Rule(name or text, text, tuple(terms), lower, upper, origin)


def _added(a: _Linear, b: _Linear) -> _Linear:
    return a[0] + b[0], a[1] + b[1]


def _scaled(a: _Linear, factor: float) -> _Linear:
    return [Term(term.kind, term.rows, term.coefficient * factor) for term in a[0]], a[1] * factor


def _as_text(value: float | str) -> str:
    """The number 1 and the text "1" are the same value."""
    return value if isinstance(value, str) else f"{value:.15g}"


class _RuleParser:
    def __init__(self, scanner: Scanner, index: RowIndex) -> None:
        self.scanner, self.rows, self.columns = scanner, index.cells, index.rows_with

    def sum(self) -> _Linear:
        total = self.product()
        while sign := self.scanner.take("+", "-"):
            total = _added(total, _scaled(self.product(), -1 if sign == "-" else 1))
        return total

    def product(self) -> _Linear:
        left = self.factor()
        while True:
            start = self.scanner.position
            operator = self.scanner.take("*", "/", "^")
            if operator is None:
                return left
            right = self.factor()
            if operator == "^" or (right[0] and (left[0] or operator == "/")):
                self.scanner.fail("it is not linear", "Multiply or divide a term only by a number.", start)
            if operator == "*":
                left = _scaled(right, left[1]) if right[0] else _scaled(left, right[1])
            elif right[1] == 0:
                self.scanner.fail("it divides by zero", "Divide by another number.", start)
            else:
                left = _scaled(left, 1 / right[1])

    def factor(self) -> _Linear:
        scanner = self.scanner
        with scanner.nested():
            if sign := scanner.take("-", "+"):
                return _scaled(self.factor(), -1 if sign == "-" else 1)
            if (number := scanner.number()) is not None:
                return [], number
            if scanner.take("("):
                inner = self.sum()
                scanner.expect(")", _EXAMPLE)
                return inner
            return self.terms(), 0.0

    def terms(self) -> list[Term]:
        scanner, start = self.scanner, self.scanner.position
        kind = (scanner.match(NAME) or "").casefold()
        if kind not in ("units", "used", "kinds"):
            scanner.fail("a number, units, used or kinds is missing", _EXAMPLE, start)
        scanner.expect("(", _EXAMPLE)
        grouping = self.column() if kind == "kinds" else ""
        rows: Collection[Row] = self.rows
        first = not grouping
        while not scanner.take(")"):
            if not first and not scanner.take(",", ";"):
                scanner.fail('"," or ")" is missing', _EXAMPLE)
            rows, first = self.matching(rows), False
        if not grouping:
            return [Term("units" if kind == "units" else "used", tuple(rows))]
        groups: dict[str, list[Row]] = {}
        for row in rows:
            if grouping in self.rows[row]:
                groups.setdefault(_as_text(self.rows[row][grouping]), []).append(row)
        if not groups:
            scanner.fail(f'no matching row has a "{grouping}"', f'Fill in the column "{grouping}".', start)
        return [Term("used", tuple(group)) for group in groups.values()]

    def column(self) -> str:
        start = self.scanner.position
        word = self.scanner.quoted() or self.scanner.match(NAME)
        if word is None:
            self.scanner.fail("a column is missing", _EXAMPLE)
        if column_key(word) not in self.columns:
            fix = did_you_mean(column_key(word), self.columns) or f"The columns are {', '.join(sorted(self.columns))}."
            self.scanner.fail(f'"{word}" is not a column of components or parts', fix, start)
        return column_key(word)

    def matching(self, rows: Collection[Row]) -> list[Row]:
        scanner, start = self.scanner, self.scanner.position
        column = self.column()
        if not scanner.take("==", "="):
            scanner.fail('"=" is missing', _EXAMPLE)
        quoted = scanner.quoted()
        value = scanner.number() if quoted is None else quoted
        if value is None:
            scanner.fail("a value in quotes is missing", _EXAMPLE)
        wanted: set[float | str] = {value, _as_text(value)}
        with suppress(ValueError):
            wanted.add(float(value))
        if rows is self.rows:
            found = sorted(row for each in wanted for row in self.columns[column].get(each, ()))
        else:
            found = [row for row in rows if self.rows[row].get(column) in wanted]
        if not found:
            present = sorted({_as_text(self.rows[row][column]) for row in rows if column in self.rows[row]})
            choices = ", ".join(f'"{text}"' for text in get_close_matches(_as_text(value), present, 8, cutoff=0))
            scanner.fail(f'no row matches {column}="{_as_text(value)}"', f"Values there: {choices or 'none'}.", start)
        return found
