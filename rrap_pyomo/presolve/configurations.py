"""Enumeration of the unit counts that one subsystem can hold, with dominance and priced bounds on partial mixes."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.unit_totals import gains_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import GRID_ROUNDING, NEGLIGIBLE, SLOPE_ROUNDING

MAX_OPTIONS = 1_000_000
_MOST_SHARED = 3_000  # up to here, one table serves every subsystem of the same shape
_MOST_UNDOMINATED = 30_000  # comparing more than this many partial mixes takes longer than a model without menus


class MenuTooLarge(InputError):
    """A driver that has a route without menus catches this."""


@dataclass(frozen=True)
class Allowance:
    """A solver's own restriction of a menu: on its units in all, and on its loss plus its use at given prices."""

    most_units: float = math.inf
    prices: Floats | None = None
    most_priced: float = math.inf
    most_undominated: int = _MOST_UNDOMINATED

    def admits(self, usage: Floats, room: Floats) -> Bools:
        fits = np.asarray((usage <= room).all(axis=1))
        return fits if self.prices is None else fits & (usage @ self.prices <= self.most_priced)


UNRESTRICTED = Allowance()


def list_mixes(
    system: System,
    subsystem: Subsystem,
    caps: tuple[int, ...],
    room: Floats,
    allowance: Allowance,
    may_drop_dominated: bool,
    run: Run | None,
) -> Ints:
    """[mix, part]: the counts within the unit bounds that the kind can hold.

    Mixes that exceed `room`, or that are dominated if those may be dropped, may be listed or not. For a kind with
    decisions, `kind.ways` then says how each mix may run, if at all.
    """
    kind = subsystem.kind
    lows, highs, most = _bounds(subsystem, caps, allowance)
    if not subsystem.can_mix:
        counts = _unmixed(lows, highs, subsystem.min_units)
    elif kind.adds_one_part:
        counts = _MixLister(system, subsystem, room, run).with_one_new_part(lows, highs, most)
    else:
        most_mixed = int(min(most, kind.most_mixed_units))
        counts = _MixLister(system, subsystem, room, run, allowance, may_drop_dominated).mixes(lows, highs, most_mixed)
        if most_mixed < most:
            counts = np.concatenate([counts, _unmixed(lows, highs, max(subsystem.min_units, most_mixed + 1))])
        if kind.mixes_in_parallel and not kind.is_parallel:
            # These may also run in standby, so it does not matter that another mix beats them when they are active.
            plain = _MixLister(system, subsystem, room, run).with_one_new_part(lows, highs, most)
            counts = np.concatenate([counts[(counts[:, _new_rows(subsystem)] > 0).sum(axis=1) > 1], plain])
    if kind.restricts and not kind.decisions:
        return counts[kind.allows(subsystem.units(), counts, np.zeros((len(counts), 0)))]
    return counts


def _new_rows(subsystem: Subsystem) -> list[int]:
    """The positions of the rows that a design need not keep."""
    return [p for p, part in enumerate(subsystem.parts) if not part.unit.is_kept]


def has_many_mixes(subsystem: Subsystem, caps: tuple[int, ...]) -> bool:
    """Whether the subsystem has so many mixes that a solver should narrow them by prices before it lists them."""
    if not subsystem.can_mix or subsystem.kind.adds_one_part:
        return False
    lows, highs, most = _bounds(subsystem, caps, UNRESTRICTED)
    return _shared_mixes(lows, highs, subsystem.min_units, int(min(most, subsystem.kind.most_mixed_units))) is None


def _bounds(
    subsystem: Subsystem, caps: tuple[int, ...], allowance: Allowance
) -> tuple[tuple[int, ...], tuple[int, ...], int]:
    """The least and most units of each part, and the most in all."""
    most = min(sum(caps), allowance.most_units, subsystem.most_units)
    if allowance.prices is not None:
        priced = (np.array([part.amounts for part in subsystem.parts]) @ allowance.prices).tolist()
        affordable = [allowance.most_priced / price * (1 + GRID_ROUNDING) if price else math.inf for price in priced]
        caps, most = tuple(int(min(pair)) for pair in zip(caps, affordable, strict=True)), min(most, max(affordable))
    most = int(most)
    highs = caps if max(caps, default=0) <= most else tuple([min(cap, most) for cap in caps])
    return tuple([part.min_units for part in subsystem.parts]), highs, most


@lru_cache(maxsize=256)
def _unmixed(lows: tuple[int, ...], highs: tuple[int, ...], fewest: int) -> Ints:
    """[mix, part]: all counts of one part alone, from `fewest` units up, within each part's least and most units."""
    blocks = [np.zeros((int(fewest == 0 and not any(lows)), len(lows)), dtype=np.int64)]
    for p, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if low == sum(lows):
            units = np.arange(max(low, fewest, 1), high + 1)
            blocks.append(np.outer(units, np.arange(len(lows)) == p))
    return np.concatenate(blocks)


@lru_cache(maxsize=256)
def _shared_mixes(lows: tuple[int, ...], highs: tuple[int, ...], fewest: int, most: int) -> Ints | None:
    """All mixes within the bounds, as one table that subsystems of the same shape share. None if they are many."""
    counts = np.zeros((1, 0), dtype=np.int64)
    for low, high in zip(lows, highs, strict=True):
        choices = np.maximum(np.minimum(high, most - counts.sum(axis=1)) - low + 1, 0)
        if choices.sum() > _MOST_SHARED:
            return None
        units = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices) + low
        counts = np.column_stack([np.repeat(counts, choices, axis=0), units])
    return counts[counts.sum(axis=1) >= fewest]


class _PartialMixes(NamedTuple):
    """Mixes of the parts so far. Each is an earlier mix with some units of the latest part added."""

    earlier: Ints
    added: Ints
    totals: Ints  # of units
    log_q: Floats
    usage: Floats

    def only(self, kept: Ints) -> "_PartialMixes":
        return _PartialMixes(
            self.earlier[kept], self.added[kept], self.totals[kept], self.log_q[kept], self.usage[kept]
        )


@dataclass
class _MixLister:
    """Lists the mixes of one subsystem. `lows` and `highs` bound the units of each part, and `most` their total."""

    system: System
    subsystem: Subsystem
    room: Floats
    run: Run | None
    allowance: Allowance = UNRESTRICTED
    may_drop_dominated: bool = False

    def mixes(self, lows: tuple[int, ...], highs: tuple[int, ...], most: int) -> Ints:
        shared = _shared_mixes(lows, highs, self.subsystem.min_units, most)
        return self._part_by_part(highs, most) if shared is None else shared

    def with_one_new_part(self, lows: tuple[int, ...], highs: tuple[int, ...], most: int) -> Ints:
        """Every mix of the rows that must be kept, alone or with one other row."""
        new_rows = _new_rows(self.subsystem)
        if len(new_rows) == len(highs):
            return _unmixed(lows, highs, self.subsystem.min_units)
        blocks = []
        for added in (None, *new_rows):
            own_highs = tuple(0 if p in new_rows and p != added else high for p, high in enumerate(highs))
            mixes = self.mixes(lows, own_highs, most)
            blocks.append(mixes if added is None else mixes[mixes[:, added] > 0])
        return np.concatenate(blocks)

    def _part_by_part(self, highs: tuple[int, ...], most: int) -> Ints:
        """Add one part at a time, and drop the partial mixes that no longer fit or cannot be part of a good one.

        In plain parallel, ln Q adds up over parts as use does, so a dominated partial mix stays dominated.
        """
        kind, gains = self.subsystem.kind, np.array(gains_of(self.subsystem))
        use_is_a_sum = not (kind.decisions and self.system.use_follows_decisions)
        counts, usage = np.zeros((1, 0), dtype=np.int64), np.zeros((1, len(self.room)))
        for p, high in enumerate(highs):
            mixes = self._with_part(p, high, most, counts, usage, gains)
            if not len(mixes.totals):
                return np.zeros((0, len(highs)), dtype=np.int64)
            if kind.mixes_in_parallel and self.allowance.prices is not None:
                mixes = mixes.only(self._within_prices(mixes, self.allowance.prices, p, most, gains))
            if kind.mixes_in_parallel and self.may_drop_dominated and use_is_a_sum:
                mixes = mixes.only(self._undominated(mixes, units_are_scarce=p < len(highs) - 1 and most < sum(highs)))
            counts, usage = np.column_stack([counts[mixes.earlier], mixes.added]), mixes.usage
        return counts[counts.sum(axis=1) >= self.subsystem.min_units]

    def _with_part(self, p: int, high: int, most: int, counts: Ints, usage: Floats, gains: Floats) -> _PartialMixes:
        """Each mix so far with each number of units of part p that still fits."""
        part, totals = self.subsystem.parts[p], counts.sum(axis=1)
        table = part_usage(self.system, self.subsystem, part, np.arange(high + 1))
        numbers = [n for n in np.flatnonzero(self.allowance.admits(table, self.room)).tolist() if n >= part.min_units]
        fitting, size = [], 0
        for units in numbers:
            if self.run:
                self.run.check()
            fits = self.allowance.admits(usage + table[units], self.room) & (totals + units <= most)
            fitting.append(np.flatnonzero(fits))
            size += len(fitting[-1])
            if size > MAX_OPTIONS:
                raise _too_large(self.subsystem)
        earlier = np.concatenate([np.zeros(0, dtype=np.int64), *fitting])
        added = np.repeat(np.array(numbers, dtype=np.int64), [len(rows) for rows in fitting])
        log_q = (counts @ -gains[:p])[earlier] - added * gains[p]
        return _PartialMixes(earlier, added, totals[earlier] + added, log_q, usage[earlier] + table[added])

    def _within_prices(self, mixes: _PartialMixes, prices: Floats, p: int, most: int, gains: Floats) -> Ints:
        """The mixes that the parts after p could still bring within the allowance of loss plus priced use."""
        later = np.array([part.amounts for part in self.subsystem.parts])[p + 1 :] @ prices
        room_left = self.allowance.most_priced - mixes.usage @ prices
        return np.flatnonzero(_can_finish(mixes.log_q, room_left, most - mixes.totals, gains[p + 1 :], later))

    def _undominated(self, mixes: _PartialMixes, units_are_scarce: bool) -> Ints:
        """A mix that is still short of min_units stays in any case. If units are scarce, fewer of them are better."""
        columns = [mixes.log_q, *mixes.usage.T[self.system.deciding_resources]]
        if units_are_scarce:
            columns.append(mixes.totals)
        has_enough = mixes.totals >= self.subsystem.min_units
        kept = np.flatnonzero(has_enough)[undominated(np.column_stack(columns)[has_enough], self.run)]
        if len(kept) > self.allowance.most_undominated:
            raise _too_large(self.subsystem)
        return np.concatenate([np.flatnonzero(~has_enough), kept])


def _can_finish(log_q: Floats, room: Floats, units: Ints, gains: Floats, prices: Floats) -> Bools:
    """Whether up to `units` more, of parts with these gains (-ln q) and prices, could bring loss + price within `room`.

    The loss is at least Q = e^y, which lies above its tangent t (1 + y - ln t) for every t. Along a
    tangent, each further unit adds at least min(0, price - t x gain).
    """
    possible = room >= 0
    largest = float(room.max(initial=0.0))
    if not 0 < largest < math.inf:
        return possible
    balanced = (prices[gains > 0] / gains[gains > 0]).min(initial=largest)
    for t in np.maximum([balanced, *(largest * 0.6 ** np.arange(16))], NEGLIGIBLE).tolist():
        step = (prices - t * gains).min(initial=0.0)
        possible &= t * (1 + log_q - math.log(t)) + units * step <= room + SLOPE_ROUNDING * largest
    return possible


def _too_large(subsystem: Subsystem) -> MenuTooLarge:
    return MenuTooLarge(
        f'Subsystem "{subsystem.name}" has too many mixes of its {len(subsystem.parts)} parts to list '
        f"(the limit is {MAX_OPTIONS:,}, of which {_MOST_UNDOMINATED:,} undominated).",
        "Set its mixing to false, or lower its max_units.",
        subsystem.origin.at("mixing") or subsystem.parts[0].origin.at("subsystem"),
    )
