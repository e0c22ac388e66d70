"""Unlike units in one subsystem, unit by unit and in long decimals. Shares no code with the package.

A state has a flag for each single unit, in the order of use, that says whether it is good. Units of one row are alike,
so a state lists the good ones of each row first.
"""

import math
from collections import defaultdict
from decimal import Decimal, localcontext
from functools import cache
from itertools import pairwise
from typing import NamedTuple


class Row(NamedTuple):
    units: int
    rate: float  # per hour under repair, and otherwise per mission
    dormant: float
    beta: float
    is_shared: bool
    no_start: float
    capacity: float
    mttr: float | None


class Rules(NamedTuple):
    required: int
    waits: bool
    level: float
    crews: int | None
    switch: float = 1.0
    each: bool = True


def _is_enough(running, rows, rules):
    capacity = sum(rows[p].capacity for p in running)
    return rules.waits and len(running) >= rules.required and capacity >= rules.level - 1e-9


def _started(running, waiting, rows, rules):
    """(the good units, their chance), once the waiting ones have been tried in turn."""
    if not waiting or _is_enough(running, rows, rules):
        return [(running + waiting, Decimal(1))]
    fails = Decimal(rows[waiting[0]].no_start)
    works = [(good, chance * (1 - fails)) for good, chance in _started(running + waiting[:1], waiting[1:], rows, rules)]
    return works + [(good, chance * fails) for good, chance in _started(running, waiting[1:], rows, rules) if fails]


def _failures(good, rows, rules):
    """(the good units afterwards, the rate, whether a running unit was lost). `good` has the row of each good unit."""
    size = next((k for k in range(len(good)) if _is_enough(good[:k], rows, rules)), len(good))
    running, waiting = good[:size], good[size:]
    for k, p in enumerate(waiting):
        yield running + waiting[:k] + waiting[k + 1 :], Decimal(rows[p].dormant), False
    losses = [
        (running[:k] + running[k + 1 :], waiting, (1 - Decimal(rows[p].beta)) * Decimal(rows[p].rate))
        for k, p in enumerate(running)
    ]
    causes = [({p}, Decimal(row.beta) * Decimal(row.rate)) for p, row in enumerate(rows) if not row.is_shared]
    rates = [0, *sorted({row.rate for row in rows if row.is_shared})]
    for lower, rate in pairwise(rates):
        taken = {p for p, row in enumerate(rows) if row.is_shared and row.rate >= rate}
        causes.append((taken, Decimal(rows[min(taken)].beta) * (Decimal(rate) - Decimal(lower))))
    for taken, rate in causes:
        if taken & set(running):
            losses.append((*(tuple(p for p in units if p not in taken) for units in (running, waiting)), rate))
    for still_running, still_waiting, rate in losses:
        for after, chance in _started(still_running, still_waiting, rows, rules):
            yield after, rate * chance, True


def _repairs(good, rows, rules):
    failed = [p for p, row in enumerate(rows) for _ in range(row.units - good.count(p))]
    return [(tuple(sorted((*good, p))), 1 / Decimal(rows[p].mttr)) for p in failed[: rules.crews]]


def _steady_state(start, rows, rules):
    states, flows = [start], defaultdict(Decimal)
    for state in states:
        for after, rate, *_ in [*_failures(state, rows, rules), *_repairs(state, rows, rules)]:
            flows[after, state] += rate
            flows[state, state] -= rate
            if after not in states:
                states.append(after)
    table = [[flows[to, source] for source in states] + [Decimal(0)] for to in states]
    table[0] = [Decimal(1)] * (len(states) + 1)
    for j in range(len(states)):
        pivot = max(range(j, len(states)), key=lambda i, j=j: abs(table[i][j]))
        table[j], table[pivot] = table[pivot], table[j]
        table[j] = [value / table[j][j] for value in table[j]]
        for i, row in enumerate(table):
            if i != j and row[j]:
                table[i] = [a - row[j] * b for a, b in zip(row, table[j], strict=True)]
    return {state: float(row[-1]) for state, row in zip(states, table, strict=True)}


def _end_of_mission(start, rows, rules):
    """Forward uniformisation. A state also says whether the switch has already worked."""

    @cache
    def moves(good, proven):
        works = 1.0 if proven and not rules.each else rules.switch
        found = []
        for after, rate, changes_over in _failures(good, rows, rules) if len(good) >= rules.required else ():
            found.append(((after, proven or changes_over), float(rate) * (works if changes_over else 1)))
            found.append((((), True), float(rate) * (1 - works) * changes_over))
        return found

    speed = 2 * sum(row.units * (row.rate + row.dormant) for row in rows)
    masses, ends = {(start, False): 1.0}, defaultdict(float)
    for step in range(int(speed + 12 * math.sqrt(speed)) + 30):
        weight, following = math.exp(step * math.log(speed) - speed - math.lgamma(step + 1)), defaultdict(float)
        for state, mass in masses.items():
            ends[state[0]] += weight * mass
            following[state] += mass * (1 - sum(rate for _, rate in moves(*state)) / speed)
            for after, rate in moves(*state):
                following[after] += mass * rate / speed
        masses = following
    return ends


@cache
def good_units(rows, rules):
    """The chance of each set of good units, as a tuple with the row of each."""
    start = tuple(p for p, row in enumerate(rows) for _ in range(row.units))
    with localcontext(prec=120):
        return (_steady_state if rows[0].mttr else _end_of_mission)(start, rows, rules)
