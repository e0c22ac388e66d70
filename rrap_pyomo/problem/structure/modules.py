"""A structure as a tree of modules, no two of which share a subsystem, so that they fail independently."""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from rrap_pyomo.reliability.bdd.compiler import DiagramCompiler
from rrap_pyomo.reliability.bdd.diagram import FAILED, MAX_NODES, WORKING, Diagram, DiagramTooLarge


@dataclass(frozen=True, eq=False, repr=False)
class Module:
    """Inputs in series, in parallel, or joined by a diagram, which is called a core.

    A series with no inputs always works, and a parallel with none never does.
    """

    kind: Literal["series", "parallel", "core"]
    inputs: list["Module | int"]
    diagram: Diagram | None = None  # its level l asks about input l


Block = Module | int  # an int is a subsystem's position
_Exits = list[tuple[int, int]]  # the nodes to go on to if a block fails, and if it works


def combine(kind: Literal["series", "parallel"], blocks: Iterable[Block]) -> Block:
    """The blocks in series or in parallel. A block of the same kind gives up its list of inputs, so do not use it
    again.
    """
    lists = [block.inputs if isinstance(block, Module) and block.kind == kind else [block] for block in blocks]
    inputs = max(lists, key=len, default=[])  # growing the longest list keeps a chain of merges linear
    for other in lists:
        if other is not inputs:
            inputs.extend(other)
    return inputs[0] if len(inputs) == 1 else Module(kind, inputs)


def core(diagram: Diagram, blocks: Sequence[Block]) -> Block:
    """The diagram over these blocks, without those that cannot matter."""
    inputs = [blocks[i] for i in diagram.order]
    if not inputs:
        return Module("series" if diagram.root == WORKING else "parallel", [])
    if len(inputs) == 1:
        return inputs[0]
    return Module("core", inputs, replace(diagram, order=tuple(range(len(inputs)))))


def bottom_up(top: Block) -> list[Block]:
    """Every block of the tree, each after its inputs. Trees can be too deep for recursion."""
    blocks, waiting = [], [top]
    while waiting:
        blocks.append(waiting.pop())
        if isinstance(blocks[-1], Module):
            waiting.extend(blocks[-1].inputs)
    return blocks[::-1]


def subsystems_of(top: Block) -> list[int]:
    return [block for block in bottom_up(top) if not isinstance(block, Module)]


def whole_diagram(top: Block) -> Diagram:
    """One diagram for the tree, whose inputs are its subsystems."""
    subsystems = subsystems_of(top)
    if isinstance(top, Module) and top.diagram and top.inputs == subsystems:
        return replace(top.diagram, order=tuple(subsystems))
    compiler, level_of = DiagramCompiler(), {subsystem: level for level, subsystem in enumerate(subsystems)}

    def entries(block: Block, exits: _Exits) -> Generator[tuple[Block, _Exits], list[int], list[int]]:
        """For each pair of exits, the node at which to enter the block so as to leave it by one of them.

        Trees can be too deep for recursion, so it yields each call that it needs, and is sent the result.
        """
        if not isinstance(block, Module):
            return [compiler.node(level_of[block], *pair) for pair in exits]
        if block.diagram is None:
            in_series = block.kind == "series"
            nodes = [high if in_series else low for low, high in exits]
            for each in reversed(block.inputs):
                pairs = zip(exits, nodes, strict=True)
                nodes = yield each, [(low, node) if in_series else (node, high) for (low, high), node in pairs]
            return nodes
        diagram, distinct = block.diagram, [pair for pair in dict.fromkeys(exits) if pair[0] != pair[1]]
        if len(distinct) * sum(diagram.widths) > MAX_NODES:
            raise DiagramTooLarge
        rows: np.ndarray = np.array(distinct, dtype=np.int64).reshape(-1, 2)
        for level in reversed(range(len(block.inputs))):
            low, high = rows[:, diagram.if_failed[level]], rows[:, diagram.if_working[level]]
            nodes = yield block.inputs[level], list(zip(low.ravel().tolist(), high.ravel().tolist(), strict=True))
            rows = np.reshape(nodes, low.shape)
        roots = dict(zip(distinct, rows[:, diagram.root].tolist(), strict=True))
        return [roots.get(pair, pair[0]) for pair in exits]

    calls = [entries(top, [(FAILED, WORKING)])]
    returned: Any = None
    while calls:
        try:
            calls.append(entries(*calls[-1].send(returned)))
            returned = None
        except StopIteration as finished:
            calls.pop()
            returned = finished.value
    return compiler.levelled(returned[0], subsystems)


def linked_groups(keys_of_items: Sequence[Iterable[object]]) -> list[list[int]]:
    """The positions of the items, grouped so that items which share a key are together."""
    leader = list(range(len(keys_of_items)))

    def find(item: int) -> int:
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    holder: dict[object, int] = {}
    for item, keys in enumerate(keys_of_items):
        for key in keys:
            leader[find(item)] = find(holder.setdefault(key, item))
    groups: dict[int, list[int]] = {}
    for item in range(len(leader)):
        groups.setdefault(find(item), []).append(item)
    return list(groups.values())
