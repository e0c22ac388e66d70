"""How subsystems, named by their position, combine into a system that is not a plain series."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from rrap_pyomo.errors import did_you_mean
from rrap_pyomo.problem.expressions.scanner import Scanner

MAX_STRUCTURE_LENGTH = 500_000


@dataclass(frozen=True)
class Gate:
    """Works if `required` of its inputs work: 1 for parallel, all for series. Paths are a parallel of series."""

    required: int
    inputs: tuple["Gate | int", ...]


def leaves_of(node: Gate | int) -> Iterator[int]:
    """The subsystems under a node, in order, each as often as it stands there."""
    if isinstance(node, Gate):
        for each in node.inputs:
            yield from leaves_of(each)
    else:
        yield node


@dataclass(frozen=True)
class Link:
    subsystem: int
    start: str
    end: str
    one_way: bool = False


@dataclass(frozen=True)
class Graph:
    """Works if working links join the source to the sink."""

    links: tuple[Link, ...]
    source: str
    sink: str


Structure = Gate | Graph

_BARE_NAME = re.compile(r"[^(),;\"“”\s]+(?:[ ]+[^(),;\"“”\s]+)*")
_EXAMPLE = 'Write it like series(pump, parallel(a, b), atleast(2, x, y, "z (3)")).'


def parse_structure(text: str, positions: Mapping[str, int], place: str = "") -> Gate:
    """Parse an expression over the subsystem names in `positions`."""
    scanner = Scanner(text, "structure", place, MAX_STRUCTURE_LENGTH)
    node = _node(scanner, positions)
    scanner.expect_end(_EXAMPLE)
    return node if isinstance(node, Gate) else Gate(1, (node,))


def _node(scanner: Scanner, positions: Mapping[str, int]) -> Gate | int:
    start = scanner.position
    name = scanner.quoted()
    if name is None:
        name = scanner.match(_BARE_NAME)
        if name is None:
            scanner.fail("a subsystem is missing", _EXAMPLE)
        if scanner.take("("):
            with scanner.nested():
                return _gate(scanner, name, start, positions)
    if name not in positions:
        fix = did_you_mean(name, positions) or "Use the names of the components table."
        scanner.fail(f'"{name}" is not a subsystem', fix, start)
    return positions[name]


def _gate(scanner: Scanner, word: str, start: int, positions: Mapping[str, int]) -> Gate:
    kind = re.sub(r"[\s_-]", "", word.casefold())
    if kind not in ("series", "parallel", "atleast"):
        scanner.fail(f'"{word}" is not series, parallel or atleast', _EXAMPLE, start)
    required: float | None = 1
    if kind == "atleast":
        required = scanner.number()
        if required is None or not scanner.take(",", ";"):
            scanner.fail("atleast starts with how many must work", _EXAMPLE)
    inputs = [_node(scanner, positions)]
    while scanner.take(",", ";"):
        inputs.append(_node(scanner, positions))
    scanner.expect(")", _EXAMPLE)
    if required is None or required % 1 or not 1 <= required <= len(inputs):
        scanner.fail(f"atleast asks for {required:g} of {len(inputs)}", f"Ask for 1 to {len(inputs)}.", start)
    return Gate(len(inputs) if kind == "series" else int(required), tuple(inputs))
