"""How subsystems, named by their position, combine into a system that is not a plain series."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

MAX_GATE_DEPTH = 200  # so that a walk over the gates may be recursive


@dataclass(frozen=True)
class Gate:
    """Works if `required` of its inputs work: 1 for parallel, all for series. Paths are a parallel of series.

    One gate may be an input of many others, so a small structure can be astronomically large when written out. Walk it
    with `gates_of`, or look at `size` first. Gates are equal if they would be written out alike, whatever their names.
    """

    required: int = field(compare=False)
    inputs: tuple["Gate | int", ...] = field(compare=False, repr=False)
    name: str = field(default="", compare=False)  # that of its row in the gates table, if it has one
    size: int = field(init=False, compare=False)  # how many subsystems it would name if it were written out
    depth: int = field(init=False, compare=False)  # the most gates on a way from this one down to a subsystem
    digest: str = field(init=False)  # of `required` and `inputs`, so that comparing and hashing need no walk

    def __post_init__(self) -> None:
        gates = [each for each in self.inputs if isinstance(each, Gate)]
        inputs = [each.digest if isinstance(each, Gate) else int(each) for each in self.inputs]
        digest = hashlib.blake2b(f"{self.required} of {inputs}".encode(), digest_size=16).hexdigest()
        object.__setattr__(self, "size", len(self.inputs) - len(gates) + sum(each.size for each in gates))
        object.__setattr__(self, "depth", 1 + max((each.depth for each in gates), default=0))
        object.__setattr__(self, "digest", digest)

    @property
    def is_series(self) -> bool:
        return self.required == len(self.inputs)

    @property
    def is_parallel(self) -> bool:
        return self.required == 1

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the gates as a flat list, since pickle's own recursion cannot go as deep as gates do."""
        rows = [
            (gate.required, [each.digest if isinstance(each, Gate) else each for each in gate.inputs], gate.name)
            for gate in gates_of(self)
        ]
        return _unpickled, (rows,)


def _unpickled(rows: list[tuple[int, list[str | int], str]]) -> Gate:
    by_digest: dict[str, Gate] = {}
    for required, inputs, name in rows:
        gate = Gate(required, tuple(by_digest[each] if isinstance(each, str) else each for each in inputs), name)
        by_digest[gate.digest] = gate
    return gate


def gates_of(top: Gate) -> list[Gate]:
    """Each distinct gate once, after its inputs. The last is `top`."""
    found: dict[Gate, None] = {}

    def visit(gate: Gate) -> None:
        for each in gate.inputs:
            if isinstance(each, Gate) and each not in found:
                visit(each)
        found[gate] = None

    visit(top)
    return list(found)


def subsystems_in(top: Gate) -> list[int]:
    """Each subsystem under the gate, once."""
    return list(dict.fromkeys(each for gate in gates_of(top) for each in gate.inputs if not isinstance(each, Gate)))


def is_series_parallel(top: Gate) -> bool:
    """Whether the gate holds only series and parallel, and names no subsystem twice."""
    return top.size == len(subsystems_in(top)) and all(gate.is_series or gate.is_parallel for gate in gates_of(top))


def leaves_of(node: Gate | int) -> Iterator[int]:
    """The subsystems under a node as it would be written out: in order, each as often as it stands there."""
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
