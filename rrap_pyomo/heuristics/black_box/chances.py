"""The reliability of many whole designs at once."""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.scoring import subsystem_chances
from rrap_pyomo.problem.structure.evaluation import network_chances
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, complement, losses_of

_MOST_ENTRIES = 5_000  # of one subsystem's table, for each way to decide
_MOST_ENTRIES_IN_ALL = 1_000_000  # more would take longer to fill than most searches take
_MOST_PARALLEL_TABLES = 50  # a parallel subsystem is nearly as quick without a table, which takes time to make
_LOG_OF_ZERO = -1e4  # finite, so that 0 units of a perfect part add 0
_DESIGNS_AT_ONCE = 2_000  # where each needs a number for every amount that it can deliver, or way to run


class Chances:
    """A subsystem is looked up in a table of all its fillings, is plain parallel, or is worked out each time.

    The first two need only the sum of its counts times `weights`: a position in the table, or ln Q.
    """

    def __init__(self, system: System, caps: Sequence[tuple[int, ...]]) -> None:
        self.system = system
        subsystems = system.subsystems
        self.starts = np.cumsum([0, *map(len, caps)])
        # A decision is given by its position among its values.
        self.values: list[Floats] = []
        self.deciding: dict[int, slice] = {}  # the decisions of each subsystem that has some
        for i, subsystem in enumerate(subsystems):
            if values := subsystem.kind.values(max(caps[i])):
                self.deciding[i] = slice(len(self.values), len(self.values) + len(values))
                self.values += [np.array(each, dtype=float) for each in values]
        self._decision_steps = np.zeros((len(subsystems) if self.values else 0, len(self.values)))
        self.ranged = [i for i, subsystem in enumerate(subsystems) if subsystem.is_continuous]
        parts = [part for subsystem in subsystems for part in subsystem.parts]
        gains = losses_of([part.reliability for part in parts], [part.unreliability for part in parts])
        self.weights = np.maximum(-gains, _LOG_OF_ZERO)
        self._tabled: list[int] = []
        self._parallel: list[int] = []
        self._others: list[int] = []
        tables, firsts = [np.zeros((2, 0))], [0]
        for i, subsystem in enumerate(subsystems):
            own = self.deciding.get(i, slice(0))
            shape, decisions = [*map(len, self.values[own]), *(cap + 1 for cap in caps[i])], len(self.values[own])
            small = math.prod(shape[decisions:]) <= _MOST_ENTRIES and len(shape) < 16 and system.has_one_condition
            small &= math.prod(shape) <= _MOST_ENTRIES_IN_ALL - firsts[-1]
            if subsystem.is_continuous or not small or (subsystem.is_parallel and len(caps) > _MOST_PARALLEL_TABLES):
                (self._parallel if subsystem.is_parallel and not subsystem.is_continuous else self._others).append(i)
                continue
            every = np.indices(shape).reshape(len(shape), -1)
            decided = self._looked_up(own, every[:decisions].T)
            tables.append(np.array(subsystem_chances(subsystem, every[decisions:].T, decided)))
            firsts.append(firsts[-1] + every.shape[1])
            steps = every.shape[1] / np.cumprod(shape)
            self.weights[self.starts[i] : self.starts[i + 1]] = steps[decisions:]
            if decisions:
                self._decision_steps[i, own] = steps[:decisions]
            self._tabled.append(i)
        self._firsts = np.array(firsts[:-1], dtype=np.int64)[:, None]
        self._q, self._r = np.concatenate(tables, axis=1)
        self._loss = losses_of(self._q, self._r)

    def _looked_up(self, own: slice, chosen: np.ndarray) -> Floats:
        columns = [values[k] for values, k in zip(self.values[own], chosen.T.astype(np.int64), strict=True)]
        return np.reshape(columns, (len(columns), len(chosen))).T

    def held(self, i: int, counts: Floats, chosen: Floats) -> tuple[Ints, Floats]:
        """The counts and decisions of one subsystem."""
        own = self.deciding.get(i, slice(0))
        return counts[:, self.starts[i] : self.starts[i + 1]].astype(np.int64), self._looked_up(own, chosen[:, own])

    def suited(self, counts: Floats, chosen: Floats) -> Floats:
        """The decisions, with any that do not suit the counts moved to the nearest that do, if there are such."""
        chosen = chosen.copy()
        for i, own in self.deciding.items():
            kind, units = self.system.subsystems[i].kind, self.system.subsystems[i].units()
            held, decided = self.held(i, counts, chosen)
            unsuited = np.flatnonzero(~kind.allows(units, held, decided))
            ways = np.indices([*map(len, self.values[own])]).reshape(decided.shape[1], -1).T
            for first in range(0, len(unsuited), _DESIGNS_AT_ONCE):
                wrong = unsuited[first : first + _DESIGNS_AT_ONCE]
                tried = np.repeat(held[wrong], len(ways), axis=0), np.tile(self._looked_up(own, ways), (len(wrong), 1))
                allowed = kind.allows(units, *tried).reshape(len(wrong), -1)
                distance = np.abs(chosen[wrong, None, own] - ways).sum(axis=2)
                chosen[wrong, own] = ways[(distance + ways.size * ~allowed).argmin(axis=1)]
        return chosen

    def of(self, counts: Floats, chosen: Floats, unit: Floats, sums: Floats) -> tuple[Floats, Floats, Floats]:
        """(Q, R, -ln R) of each design. `sums` is [subsystem, design], and is used up."""
        if self.values:
            sums += self._decision_steps @ chosen.T
        entries = (sums if len(self._tabled) == len(sums) else sums[self._tabled]).astype(np.int64)
        entries += self._firsts
        log_q = sums[self._parallel]
        pairs = [(np.exp(log_q), -np.expm1(log_q) + 0.0)] if self._parallel else []
        pairs += [self._worked_out(i, counts, chosen, unit) for i in self._others]
        if self.system.structure is None:
            loss = self._loss.take(entries).sum(axis=0) + sum(losses_of(q, r).sum(axis=0) for q, r in pairs)
            if self.system.measure == "pfd":
                return np.minimum(loss, 1.0), np.maximum(1 - loss, 0.0), loss
            return -np.expm1(-loss) + 0.0, np.exp(-loss), loss
        q, r = np.empty((2, *sums.shape))
        order = self._tabled + self._parallel + self._others
        q[order], r[order] = map(np.vstack, zip((self._q[entries], self._r[entries]), *pairs, strict=True))
        failing, working = network_chances(self.system.structure, q.T, r.T)
        return failing, working, losses_of(failing, working)

    def by_requirement(self, counts: Floats, chosen: Floats) -> Floats:
        """[2, requirement, design]: Q and R, where there is more than one condition."""
        system, half = self.system, len(counts) // 2
        if len(counts) <= _DESIGNS_AT_ONCE:
            held = [Held(*self.held(i, counts, chosen)) for i in range(len(system.subsystems))]
            try:
                return np.stack([requirement_chances(system, each, held) for each in system.requirements], axis=1)
            except MemoryError:
                if not half:
                    raise
        return np.dstack([self.by_requirement(counts[own], chosen[own]) for own in (slice(half), slice(half, None))])

    def _worked_out(self, i: int, counts: Floats, chosen: Floats, unit: Floats) -> tuple[Floats, Floats]:
        subsystem = self.system.subsystems[i]
        ranged = None
        if subsystem.is_continuous:
            r = unit[:, self.ranged.index(i)]
            q = 1 - r
            if (fine := q < 1e-4).any():  # a Design takes 1 - r in decimal, which shows only in a small q
                values, back = np.unique(r[fine], return_inverse=True)
                q[fine] = np.array([complement(value) for value in values.tolist()])[back]
            ranged = q, r
        failing, working = subsystem_chances(subsystem, *self.held(i, counts, chosen), ranged)
        return failing[None], working[None]
