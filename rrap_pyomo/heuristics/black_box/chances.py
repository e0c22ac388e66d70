"""The reliability of many whole designs at once.

Each subsystem is scored in the quickest way that suits it: from a table of all its configurations, by the product
formula of parallel units, or by its kind's own model.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.batch import BatchColumns, DesignBatch
from rrap_pyomo.heuristics.black_box.memory import RowMemory, has_chains, is_slow
from rrap_pyomo.heuristics.black_box.sums import GroupSums, listed
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.scoring import subsystem_chances
from rrap_pyomo.problem.structure.evaluation import network_chances
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chains.states import MAX_REPAIR_CELLS, MAX_STATES
from rrap_pyomo.reliability.chance import Chances, Floats, Ints, complement, losses_of
from rrap_pyomo.reliability.kinds.active import LOG_OF_ZERO

SMALL_UNRELIABILITY = 1e-4  # under this it shows that a Design takes 1 - r in decimal, and so the box does too

_MOST_ENTRIES = 5_000  # of one subsystem's table, for each way to decide
_MOST_ENTRIES_IN_ALL = 1_000_000  # more would take longer to fill than most searches take
_MOST_TABLE_AXES = 15
_CHAINS_AT_ONCE = MAX_REPAIR_CELLS // MAX_STATES**2  # so many are within the limit, however long each is
_MOST_PARALLEL_TABLES = 50  # a parallel subsystem is nearly as quick without a table, which takes time to make
_DESIGNS_AT_ONCE = 2_000  # under a demand, where each needs a number for every amount that it can deliver


class BatchChances(NamedTuple):
    """The system's Q, R and loss, with an entry for each design."""

    unreliability: Floats
    reliability: Floats
    loss: Floats
    requirement_losses: Floats  # [requirement, design]


class UnderOneCondition:
    """The chances of a system that need only work through its mission, or in the steady state."""

    def __init__(self, variables: BoxVariables) -> None:
        self._columns = columns = variables.columns
        self._tables = _LookupTables(variables)
        fixed, ranged, others = [], [], []
        for k in sorted(set(range(len(columns.leaves))).difference(self._tables.members)):
            leaf = columns.leaves[k].subsystem
            if not leaf.is_parallel:
                others.append(k)
            elif leaf.is_continuous:
                ranged.append(k)
            else:
                fixed.append(k)
        groups = _FixedParallel(columns, fixed), _RangedParallel(columns, ranged), _ByTheirKinds(columns, others)
        self._groups = [group for group in (self._tables, *groups) if group.members]

    def __call__(self, batch: DesignBatch) -> BatchChances:
        system = self._columns.system
        if system.structure is not None:
            q, r = self._of_subsystems(batch)
            failing, working = network_chances(system.structure, q.T, r.T)
            loss = losses_of(failing, working)
            return BatchChances(failing, working, loss, loss[None])
        loss = self._loss_in_series(batch)
        if system.measure == "pfd":
            return BatchChances(np.minimum(loss, 1.0), np.maximum(1 - loss, 0.0), loss, loss[None])
        return BatchChances(0.0 - np.expm1(-loss), np.exp(-loss), loss, loss[None])

    def _loss_in_series(self, batch: DesignBatch) -> Floats:
        if self._columns.assemblies:
            return np.asarray(losses_of(*self._of_subsystems(batch)).sum(axis=0))
        loss = np.zeros(len(batch.counts))
        for group in self._groups:
            losses = self._tables.losses(batch) if group is self._tables else losses_of(*group.chances(batch))
            loss += losses.sum(axis=0)
        return loss

    def _of_subsystems(self, batch: DesignBatch) -> Chances:
        """(Q, R) of the subsystems that have no parent, as [subsystem, design]."""
        columns = self._columns
        q, r = np.empty((2, len(columns.leaves), len(batch.counts)))
        for group in self._groups:
            q[group.members], r[group.members] = group.chances(batch)
        if not columns.assemblies:
            return q, r
        found = {leaf.name: (q[k], r[k]) for k, leaf in enumerate(columns.system.leaves)}
        for assembly, _, decisions in reversed(columns.assemblies):  # so members come before their assembly
            of_one_copy = losses_of(*np.stack([found[member.name] for member in assembly.members], axis=1)).sum(axis=0)
            copies = batch.decided[:, decisions.start].astype(np.int64)
            found[assembly.name] = assembly.copies.of_copies(of_one_copy, copies)
        q, r = np.stack([found[subsystem.name] for subsystem in columns.system.subsystems], axis=1)
        return q, r


class UnderSeveralConditions:
    """The chances under a demand, scenarios or several times. A design is as good as its worst overall requirement."""

    def __init__(self, variables: BoxVariables) -> None:
        self._system, self._tops = variables.columns.system, variables.columns.tops

    def __call__(self, batch: DesignBatch) -> BatchChances:
        q, r = self._by_requirement(batch.scored_counts, batch.decided)
        losses, overall = losses_of(q, r), [each.overall for each in self._system.requirements]
        return BatchChances(q[overall].max(axis=0), r[overall].min(axis=0), losses[overall].max(axis=0), losses)

    def _by_requirement(self, counts: Floats, decided: Floats) -> Floats:
        """[2, requirement, design]: Q and R. A batch that is too large is halved."""
        system, half = self._system, len(counts) // 2
        if len(counts) <= _DESIGNS_AT_ONCE:
            held = [Held(*top.held(counts, decided)) for top in self._tops]
            try:
                return np.stack([requirement_chances(system, each, held) for each in system.requirements], axis=1)
            except (MemoryError, InputError):  # the chains of one batch have a limit on their size together
                if not half:
                    raise
        return np.dstack([self._by_requirement(counts[own], decided[own]) for own in (slice(half), slice(half, None))])


# Each of the classes below scores its `members`, which are positions in `system.leaves`. Its `chances` are
# (Q, R), both as [member, design].


class _LookupTables:
    """The subsystems with few enough configurations to work them all out beforehand.

    A table has an axis for each decision and part. All tables lie end to end in one flat array, so the place of an
    entry is its table's start, plus each position and count times the stride of its axis.
    """

    def __init__(self, variables: BoxVariables) -> None:
        leaves, decisions = variables.columns.leaves, variables.decisions
        part_strides, decision_strides = np.zeros(len(variables.columns.parts)), np.zeros(len(decisions.values))
        self.members: list[int] = []
        tables, starts = [np.zeros((2, 0))], [0]
        for i, (subsystem, parts, own) in enumerate(leaves):
            if subsystem.is_continuous or is_slow(subsystem.kind):
                continue
            if subsystem.is_parallel and len(leaves) > _MOST_PARALLEL_TABLES:
                continue
            part_axes = (variables.units.most_counts[parts] + 1).tolist()
            shape, decided = [*map(len, decisions.values[own]), *part_axes], len(decisions.values[own])
            if math.prod(part_axes) > _MOST_ENTRIES or len(shape) > _MOST_TABLE_AXES:
                continue
            if starts[-1] + math.prod(shape) > _MOST_ENTRIES_IN_ALL:
                continue
            every = np.indices(shape).reshape(len(shape), -1).T
            values = decisions.values_at(every[:, :decided], own)
            tables.append(np.array(subsystem_chances(subsystem, every[:, decided:], values)))
            decision_strides[own], part_strides[parts] = np.split(len(every) / np.cumprod(shape), [decided])
            starts.append(starts[-1] + len(every))
            self.members.append(i)
        spans = [leaves[i] for i in self.members]
        self._by_counts = GroupSums([listed(span.parts) for span in spans], len(part_strides), part_strides)
        self._by_positions = GroupSums(
            [listed(span.decisions) for span in spans], len(decision_strides), decision_strides
        )
        self._starts = np.array(starts[:-1], dtype=float)[:, None]
        self._q, self._r = np.concatenate(tables, axis=1)
        self._losses = losses_of(self._q, self._r)

    def chances(self, batch: DesignBatch) -> Chances:
        entries = self._entries(batch)
        return self._q.take(entries), self._r.take(entries)

    def losses(self, batch: DesignBatch) -> Floats:
        return self._losses.take(self._entries(batch))

    def _entries(self, batch: DesignBatch) -> Ints:
        entries = self._by_counts(batch.counts)
        entries += self._starts
        if batch.positions.size:
            entries += self._by_positions(batch.positions)
        return entries.astype(np.int64)


class _FixedParallel:
    """Parallel units of given reliabilities: ln Q = sum over parts of n ln q."""

    def __init__(self, columns: BatchColumns, members: list[int]) -> None:
        self.members = members
        q, r = np.array([(part.unreliability, part.reliability) for part in columns.parts]).T
        self._log_q = GroupSums([listed(columns.leaves[k].parts) for k in members], len(q), _log_of_q(q, r))

    def chances(self, batch: DesignBatch) -> Chances:
        return _from_log_q(self._log_q(batch.counts))


class _RangedParallel:
    """Parallel units of one part, whose reliability r is a variable: ln Q = n ln(1 - r)."""

    def __init__(self, columns: BatchColumns, members: list[int]) -> None:
        self.members = members
        self._parts = columns.leaf_starts[members]
        self._reliabilities = np.searchsorted(columns.ranged_parts, self._parts)

    def chances(self, batch: DesignBatch) -> Chances:
        q, r = _unit_chances(batch.unit_reliability.T[self._reliabilities])
        return _from_log_q(batch.counts.T[self._parts] * _log_of_q(q, r))


class _ByTheirKinds:
    """Leaves that their kind works out as they come. The results of a slow kind are remembered."""

    def __init__(self, columns: BatchColumns, members: list[int]) -> None:
        self.members, self._leaves = members, [columns.leaves[k] for k in members]
        self._reliability_of = {part: column for column, part in enumerate(columns.ranged_parts.tolist())}
        self._memories = {
            leaf.name: RowMemory(partial(_a_few_at_a_time, leaf), 2)
            for leaf, _, _ in self._leaves
            if is_slow(leaf.kind) and not leaf.is_continuous
        }

    def chances(self, batch: DesignBatch) -> Chances:
        q, r = np.empty((2, len(self.members), len(batch.counts)))
        for k, span in enumerate(self._leaves):
            leaf, unit = span.subsystem, None
            counts, decided = span.held(batch.scored_counts, batch.decided)
            if leaf.name in self._memories:
                q[k], r[k] = self._memories[leaf.name](np.hstack([counts, decided])).T
                continue
            if leaf.is_continuous:
                unit = _unit_chances(batch.unit_reliability[:, self._reliability_of[span.parts.start]])
            q[k], r[k] = subsystem_chances(leaf, counts, decided, unit)
        return q, r


def _a_few_at_a_time(leaf: Subsystem, rows: Floats) -> Floats:
    """[configuration, (Q, R)], from the counts and decisions side by side."""
    step = _CHAINS_AT_ONCE if has_chains(leaf.kind) else len(rows)
    counts, decided = rows[:, : len(leaf.parts)].astype(np.int64), rows[:, len(leaf.parts) :]
    pieces = [slice(first, first + step) for first in range(0, len(rows), step)]
    return np.hstack([subsystem_chances(leaf, counts[own], decided[own]) for own in pieces]).T


def _unit_chances(r: Floats) -> Chances:
    """(q, r) of units with these reliabilities, to the same digits as in a Design."""
    q = 1 - r
    if (is_small := q < SMALL_UNRELIABILITY).any():
        distinct, places = np.unique(r[is_small], return_inverse=True)
        q[is_small] = np.array([complement(value) for value in distinct.tolist()])[places]
    return q, r


def _log_of_q(q: Floats, r: Floats) -> Floats:
    """ln q, kept finite so that 0 units of a perfect part add 0."""
    return np.maximum(-losses_of(r, q), LOG_OF_ZERO)


def _from_log_q(log_q: Floats) -> Chances:
    return np.exp(log_q), 0.0 - np.expm1(log_q)
