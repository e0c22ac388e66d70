"""What the parsers of formulas, structures and rules share: a cursor, limits, and errors that point."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from rrap_pyomo.errors import InputError

MAX_DEPTH = 50

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_QUOTED = re.compile(r'"(?:[^"]|"")*"|\'(?:[^\']|\'\')*\'|“[^”]*”')
_SPACE = re.compile(r"\s*")
_CONTEXT = 60


def column_key(name: str) -> str:
    """How formulas and rules name a column: lower case, with one underscore for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


class Scanner:
    def __init__(self, text: str, kind: str, place: str, max_length: int) -> None:
        if len(text) > max_length:
            raise InputError(
                f"The {kind} has {len(text):,} characters, and the limit is {max_length:,}.", "Shorten it.", place
            )
        self.text, self.kind, self.place = text, kind, place
        self.position = 0  # always at the start of a token
        self._depth = 0
        self._advance(0)

    def _advance(self, position: int) -> None:
        space = _SPACE.match(self.text, position)
        self.position = space.end() if space else position

    def take(self, *literals: str) -> str | None:
        """Consume the first of the literals that comes next."""
        for literal in literals:
            if self.text.startswith(literal, self.position):
                self._advance(self.position + len(literal))
                return literal
        return None

    def match(self, pattern: re.Pattern[str]) -> str | None:
        found = pattern.match(self.text, self.position)
        if not found:
            return None
        self._advance(found.end())
        return found.group()

    def number(self) -> float | None:
        start = self.position
        digits = self.match(_NUMBER)
        if digits is not None and math.isinf(float(digits)):
            self.fail("this number is too large", "Use a number under 1e308.", start)
        return None if digits is None else float(digits)

    def quoted(self) -> str | None:
        """Text in quotes. A doubled quote inside stands for itself, as in Excel."""
        text = self.match(_QUOTED)
        return None if text is None else text[1:-1].replace(text[0] * 2, text[0])

    def expect(self, literal: str, fix: str) -> None:
        if not self.take(literal):
            self.fail(f'"{literal}" is missing', fix)

    def expect_end(self, fix: str) -> None:
        if self.position < len(self.text):
            self.fail(f'"{self.text[self.position]}" is not expected here', fix)

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth >= MAX_DEPTH:
            self.fail(f"it is nested more than {MAX_DEPTH} deep", "Write it with fewer brackets.")
        self._depth += 1
        yield
        self._depth -= 1

    def fail(self, cause: str, fix: str, position: int | None = None) -> NoReturn:
        at = self.position if position is None else position
        start = max(0, at - _CONTEXT)
        excerpt = re.sub(r"\s", " ", self.text[start : at + _CONTEXT])
        raise InputError(
            f"In the {self.kind}, at character {at + 1}, {cause}:\n    {excerpt}\n    {' ' * (at - start)}^",
            fix,
            self.place,
        )
