"""The distribution of what a subsystem or a plant delivers: the universal generating function (Ushakov, 1986).

Probabilities are only multiplied and added, so none loses relative precision.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import TOLERANCE

MAX_AMOUNTS = 200_000  # different amounts that one subsystem or group of trains can deliver

_MOST_CELLS = 40_000_000  # amounts times configurations: it is better to stop than to swap
_CELLS_AT_ONCE = 500_000  # which stay in the cache
_GRID = 2.0**48  # sums of capacities that differ by less than the highest level over this are one amount


class Output(NamedTuple):
    """Amounts above the highest level count as that level."""

    amounts: Floats  # rising
    masses: Floats  # [amount, configuration]

    def of(self, configurations: Ints) -> "Output":
        return Output(self.amounts, self.masses[:, configurations])

    def short_of(self, amounts: Floats) -> Chances:
        """[amount, configuration]: the chances of delivering less than each of these, and at least as much."""
        nothing = np.zeros((1, self.masses.shape[1]))
        below = np.searchsorted(self.amounts, amounts * (1 - TOLERANCE))
        less = np.vstack([nothing, np.cumsum(self.masses, axis=0)])
        more = np.vstack([np.cumsum(self.masses[::-1], axis=0)[::-1], nothing])
        return np.minimum(less[below], 1.0), np.minimum(more[below], 1.0)

    def shortfalls(self, levels: Floats) -> Chances:
        """[level, configuration]: the expected shares of each level that are not delivered, and that are."""
        steps = steps_to(self.amounts, levels)
        widths, last = np.diff(steps, prepend=0.0)[:, None], np.searchsorted(steps, levels)
        lost, made = (np.cumsum(widths * each, axis=0)[last] / levels[:, None] for each in self.short_of(steps))
        return lost, made


def steps_to(amounts: Floats, levels: Floats) -> Floats:
    """The levels, and each amount above 0 and under the highest level. Between two of these steps, the chance of
    delivering an amount does not change.
    """
    return np.union1d(amounts[(amounts > 0) & (amounts < levels.max())], levels)


def units_to_run(required: int, capacity: float | None, levels: Floats) -> Ints:
    """How many units of one capacity must run to meet each level of demand, and never fewer than `required`."""
    needed = np.ceil(np.minimum(levels / capacity * (1 - TOLERANCE), 1e9)) if capacity else 0 * levels
    return np.maximum(needed, required).astype(np.int64)


def sum_of_rows(
    working_units: Callable[[Unit, Ints, Floats, int, int], Floats],
    required: int,
    units: Sequence[Unit],
    counts: Ints,
    decided: Floats,
    level: float,
) -> Output:
    """What independent rows deliver: the sum over their working units, or nothing if fewer than `required` work.

    `working_units` is that method of the subsystem's kind. The rows are added one by one. A state is an amount with
    the number of working units up to `required`, and configurations that agree so far share one column of `masses`.
    """
    if len(counts) == 1 and len(held_parts := np.flatnonzero(counts[0])) == 1:
        return _of_one_row(working_units, required, units[held_parts[0]], counts[:, held_parts[0]], decided, level)
    amounts, working, masses = np.zeros(1), np.zeros(1), np.ones((1, 1))
    shared, ways = np.zeros(len(counts), dtype=np.int64), np.unique(decided, axis=0, return_inverse=True)[1].ravel()
    for unit, held in zip(units, counts.T, strict=True):
        running = int(units_to_run(required, unit.capacity, np.array(level)))
        if not (most := min(int(held.max(initial=0)), running)):
            continue
        added = np.arange(most + 1.0)[:, None]
        sums = np.minimum(amounts + added * (unit.capacity or 0.0), level)
        working = np.minimum(working + added, required)
        first, places = _distinct(sums, level, working)
        _, rows, row_of = np.unique(held * (ways.max() + 1) + ways, return_index=True, return_inverse=True)
        chances = working_units(unit, held[rows], decided[rows], running, most)
        pairs, shared = np.unique(shared * len(rows) + row_of, return_inverse=True)
        amounts, working = sums.ravel()[first], working.ravel()[first]
        masses = _convolved(masses, chances, places, *np.divmod(pairs, len(rows)))
    return _merged(np.where(working >= required, amounts, 0.0), masses, level).of(shared)


def _of_one_row(
    working_units: Callable[[Unit, Ints, Floats, int, int], Floats],
    required: int,
    unit: Unit,
    held: Ints,
    decided: Floats,
    level: float,
) -> Output:
    """The same for one configuration of one part, several times as fast. A design may have thousands of these."""
    running = int(units_to_run(required, unit.capacity, np.array(level)))
    most = min(int(held[0]), running)
    if most < required or not unit.capacity:
        return Output(np.zeros(1), np.ones((1, 1)))
    chances = working_units(unit, held, decided, running, most)[0]
    amounts = np.minimum(np.arange(required - 1, most + 1.0) * unit.capacity, level)
    masses = chances[required - 1 :].copy()
    amounts[0], masses[0] = 0.0, chances[:required].sum()
    return Output(amounts, masses[:, None])


def amounts_of(sums: Floats, level: float) -> tuple[Floats, Ints]:
    """The distinct amounts among some sums, which always include 0, and which of them each sum is."""
    amounts = np.minimum(np.append(0.0, sums), level)
    first, places = _distinct(amounts, level)
    return amounts[first], places[1:]


def side_by_side(parts: Sequence[tuple[Bools, Output]], configurations: int) -> Output:
    """One output of all configurations, from the outputs of those that each mask picks."""
    amounts = np.unique(np.concatenate([output.amounts for _, output in parts]))
    masses = np.zeros((len(amounts), configurations))
    for picked, output in parts:
        masses[np.ix_(np.searchsorted(amounts, output.amounts), picked)] = output.masses
    return Output(amounts, masses)


def _convolved(masses: Floats, chances: Floats, places: Ints, columns: Ints, rows: Ints) -> Floats:
    """[state, pair]: the distribution after one more row, for each pair of a column of `masses` and a row of
    `chances`.

    The pairs are in order of their columns. With w more units working, state s becomes places[w, s].
    """
    states = int(places.max()) + 1
    if states * len(rows) > _MOST_CELLS:
        raise InputError(
            f"the configurations times the amounts that they can deliver are more than {_MOST_CELLS:,}, the limit.",
            "Round the capacities to fewer digits, lower max_units, or set mixing to false.",
        )
    found, size = np.empty((states, len(rows))), _CELLS_AT_ONCE // (states * max(chances.shape)) + 1
    for start in range(0, masses.shape[1], size):
        some = masses[:, start : start + size]
        cells = (places[:, :, None] * some.shape[1] + np.arange(some.shape[1])) * len(places)
        cells += np.arange(len(places))[:, None, None]
        shifted = np.bincount(cells.ravel(), np.tile(some.ravel(), len(places)), states * some.shape[1] * len(places))
        products = (shifted.reshape(-1, len(places)) @ chances.T).reshape(states, some.shape[1], len(chances))
        own = slice(*np.searchsorted(columns, [start, start + size]))
        found[:, own] = products[:, columns[own] - start, rows[own]]
    return found


def in_series(a: Output, b: Output) -> Output:
    """The lesser of the two: P(x) = P(a = x) P(b >= x) + P(a > x) P(b = x)."""
    amounts = np.union1d(a.amounts, b.amounts)
    first, second = np.zeros((2, len(amounts), a.masses.shape[1]))
    first[np.searchsorted(amounts, a.amounts)], second[np.searchsorted(amounts, b.amounts)] = a.masses, b.masses
    masses = first * np.cumsum(second[::-1], axis=0)[::-1]
    masses[:-1] += np.cumsum(first[:0:-1], axis=0)[::-1] * second[:-1]
    return Output(amounts, masses)


def in_parallel(a: Output, b: Output, level: float) -> Output:
    """The sum of the two."""
    sums = np.minimum(a.amounts[:, None] + b.amounts, level)
    first, places = _distinct(sums, level)
    masses = np.zeros((len(first), a.masses.shape[1]))
    for own, row in zip(places, a.masses, strict=True):
        rows, summed = _gathered(own, b.masses * row)
        masses[rows] += summed
    return Output(sums.ravel()[first], masses)


def _distinct(amounts: Floats, level: float, working: Floats | float = 0.0) -> tuple[Ints, Ints]:
    """Group equal states, by rising amount. Returns a flat position in each group, and the group of each state."""
    ticks = np.rint(amounts / level * _GRID).astype(np.int64)
    keys = ticks * (int(np.max(working)) + 1) + np.asarray(working, dtype=np.int64)
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) > MAX_AMOUNTS:
        raise InputError(
            f"The capacities add up to more than {MAX_AMOUNTS:,} different amounts, which is the limit.",
            "Round the capacities to fewer digits.",
        )
    return first, places.reshape(amounts.shape)


def _gathered(places: Ints, masses: Floats) -> tuple[Ints, Floats]:
    """The distinct places, and the sum of the rows of `masses` that go to each."""
    order = np.argsort(places, kind="stable")
    distinct, starts = np.unique(places[order], return_index=True)
    return distinct, np.add.reduceat(masses[order], starts, axis=0)


def _merged(amounts: Floats, masses: Floats, level: float) -> Output:
    first, places = _distinct(amounts, level)
    return Output(amounts[first], _gathered(places, masses)[1])
