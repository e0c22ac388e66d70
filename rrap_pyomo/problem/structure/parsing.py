"""The expressions of the setting `structure` and of the gates table: series(...), parallel(...) and atleast(k, ...)."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from rrap_pyomo.errors import did_you_mean
from rrap_pyomo.problem.expressions.scanner import Scanner
from rrap_pyomo.problem.structure.topology import Gate

MAX_STRUCTURE_LENGTH = 500_000

_BARE_NAME = re.compile(r"[^(),;\"“”\s]+(?:[ ]+[^(),;\"“”\s]+)*")
_EXAMPLE = 'Write it like series(pump, parallel(a, b), atleast(2, x, y, "z (3)")).'


class Expression(NamedTuple):
    """A gate whose inputs are still names. Gates may be defined in any order, so all are parsed before any is built."""

    required: int
    inputs: tuple["Expression | str", ...]

    def names(self) -> list[str]:
        """The subsystems and gates that it names."""
        return [name for each in self.inputs for name in ([each] if isinstance(each, str) else each.names())]

    def as_gate(self, nodes: Mapping[str, Gate | int], name: str = "") -> Gate:
        """The gate, given the position of each subsystem and each gate that it names."""
        inputs = (nodes[each] if isinstance(each, str) else each.as_gate(nodes) for each in self.inputs)
        return Gate(self.required, tuple(inputs), name)


def parse_structure(text: str, names: Collection[str], place: str = "") -> Expression:
    """Parse an expression over these names of subsystems and gates. A lone name is a gate with one input."""
    scanner = Scanner(text, "structure", place, MAX_STRUCTURE_LENGTH)
    node = _node(scanner, names)
    scanner.expect_end(_EXAMPLE)
    return Expression(1, (node,)) if isinstance(node, str) else node


def written_name(name: str) -> str:
    """A name as an expression must spell it: in quotes, unless it is plain."""
    if _BARE_NAME.fullmatch(name) and not name.startswith("'"):
        return name
    return '"' + name.replace('"', '""') + '"'


def _node(scanner: Scanner, names: Collection[str]) -> Expression | str:
    start = scanner.position
    name = scanner.quoted()
    if name is None:
        name = scanner.match(_BARE_NAME)
        if name is None:
            scanner.fail("a subsystem is missing", _EXAMPLE)
        if scanner.take("("):
            with scanner.nested():
                return _gate(scanner, name, start, names)
    if name not in names:
        fix = did_you_mean(name, names) or "Use the names of the components table, or those of the gates table."
        scanner.fail(f'"{name}" is not a subsystem or a gate', fix, start)
    return name


def _gate(scanner: Scanner, word: str, start: int, names: Collection[str]) -> Expression:
    """What follows `word` and its opening bracket, up to the closing one."""
    kind = re.sub(r"[\s_-]", "", word.casefold())
    if kind not in ("series", "parallel", "atleast"):
        scanner.fail(f'"{word}" is not series, parallel or atleast', _EXAMPLE, start)
    required: float | None = 1
    if kind == "atleast":
        required = scanner.number()
        if required is None or not scanner.take(",", ";"):
            scanner.fail("atleast starts with how many must work", _EXAMPLE)
    inputs = [_node(scanner, names)]
    while scanner.take(",", ";"):
        inputs.append(_node(scanner, names))
    scanner.expect(")", _EXAMPLE)
    if required is None or required % 1 or not 1 <= required <= len(inputs):
        scanner.fail(f"atleast asks for {required:g} of {len(inputs)}", f"Ask for 1 to {len(inputs)}.", start)
    return Expression(len(inputs) if kind == "series" else int(required), tuple(inputs))
