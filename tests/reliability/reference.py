"""Slow, plain models of every kind of subsystem, from their definitions. They share no code with the package."""

import itertools
import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import pytest

import rrap_pyomo as rrap


def scored(parts, counts, settings, decisions=None, **tables):
    """The package's result for one subsystem that holds these counts of these parts."""
    idle = () if settings.get("strategy") == "warm" else ("dormant_rate",)  # it would stop the run
    components = [{"subsystem": "s"} | {name: part[name] for name in part if name not in idle} for part in parts]
    problem = rrap.from_tables(components=components, settings=settings, **tables)
    design = [{"subsystem": "s", "component": p + 1, "units": n, **(decisions or {})} for p, n in enumerate(counts)]
    return rrap.evaluate(problem, design)


def close_to(expected, rel=1e-12):
    return pytest.approx(float(expected), rel=rel, abs=0)


def starts(spares, fail_to_start):
    """(spares left, whether one started, chance), when spares are tried in turn."""
    for failed in range(spares):
        yield spares - failed - 1, True, math.prod([fail_to_start] * failed) * (1 - fail_to_start)
    yield 0, False, math.prod([fail_to_start] * spares)


def steady_state(n, part, required=1, strategy="active", crews=None, number=Fraction):
    """The chances that 0 to n repairable units work: the whole generator, solved by Gauss-Jordan elimination."""
    rate, repair = 1 / number(str(part["mtbf"])), 1 / number(str(part["mttr"]))
    dormant, beta, no_start = (number(str(part.get(c, 0))) for c in ("dormant_rate", "common_cause", "fail_to_start"))
    rows = [[number(0)] * (n + 2) for _ in range(n + 1)]

    def flow(source, sink, amount):
        rows[sink][source] += amount
        rows[source][source] -= amount

    for up in range(1, n + 1):
        running = up if strategy == "active" else min(up, required)
        for left, started, chance in starts(up - running, no_start):
            flow(up, running - 1 + started + left, running * (1 - beta) * rate * chance)
        flow(up, up - 1, (up - running) * dormant * (strategy == "warm"))
        flow(up, 0, beta * rate)
        flow(up - 1, up, min(n - up + 1, crews or n) * repair)
    rows[n] = [number(1)] * (n + 2)
    for i in range(n + 1):
        rows[i] = [value / rows[i][i] for value in rows[i]]
        for j in range(n + 1):
            if j != i and (factor := rows[j][i]):
                rows[j] = [value - factor * own for value, own in zip(rows[j], rows[i], strict=True)]
    return [row[-1] for row in rows]


def mission(n, part, time, required=1, active=None, strategy="cold", switch=1, switch_model="each"):
    """(Q, R) of standby with exponential or Erlang lives, by uniformisation of a chain on every unit's phase."""
    if switch_model == "once":
        sound, stuck = (mission(n, part, time, required, active, strategy, each) for each in (1, 0))
        return [switch * a + (1 - switch) * b for a, b in zip(sound, stuck, strict=True)]
    columns = ("failure_rate", "dormant_rate", "common_cause", "fail_to_start")
    rate, dormant, beta, no_start = (Decimal(str(part.get(column, 0))) for column in columns)
    phases, switch, fastest = part.get("shape", 1), Decimal(str(switch)), (n + 1) * (rate + dormant)

    def moves(running, spares):
        yield None, beta * rate
        if spares and strategy == "warm":
            yield (running, spares - 1), spares * dormant
        for i, phase in enumerate(running):
            others, alone = running[:i] + running[i + 1 :], (1 - beta) * rate
            if phase < phases:
                yield (tuple(sorted((*others, phase + 1))), spares), alone
            elif len(others) >= required:
                yield (others, spares), alone
            else:
                yield None, alone * (1 - switch)
                for left, started, chance in starts(spares, no_start):
                    yield ((1, *others), left) if started else None, alone * switch * chance

    mean, active = fastest * Decimal(time), active or required
    states, lost, weight, q, r = {((1,) * active, n - active): Decimal(1)}, 0, (-mean).exp(), 0, 0
    for step in range(1, int(mean + 10 * mean.sqrt()) + n * phases + 25):
        q, r, weight = q + weight * lost, r + weight * sum(states.values()), weight * mean / step
        following = defaultdict(Decimal, states)
        for state, mass in states.items():
            for target, speed in moves(*state):
                following[target] += mass * speed / fastest
                following[state] -= mass * speed / fastest
        lost, states = lost + following.pop(None, 0), following
    return float(q), float(r)


def binomial(n, r):
    """The chances that 0 to n independent units work."""
    return [math.comb(n, up) * r**up * (1 - r) ** (n - up) for up in range(n + 1)]


def outputs(rows, required=1):
    """The chance of each amount delivered, from each row's (capacity, chances that 0, 1, ... of its units work)."""
    found = defaultdict(int)
    for ups in itertools.product(*(range(len(chances)) for _, chances in rows)):
        amount = sum(capacity * up for (capacity, _), up in zip(rows, ups, strict=True) if up)
        found[amount if sum(ups) >= required else 0] += math.prod(row[1][up] for row, up in zip(rows, ups, strict=True))
    return found


def shortfall(subsystems, level, partial_credit=False, join=min):
    """The chance that a level is not met in full, or with partial credit the expected amount that is missing."""
    total = 0
    for state in itertools.product(*(each.items() for each in subsystems)):
        missing = max(level - join([amount for amount, _ in state]), 0)
        total += math.prod(chance for _, chance in state) * (missing if partial_credit else missing > 0)
    return total


def voted_pfd(m, n, part, interval):
    undetected, detected, mttr = part["lambda_du"], part.get("lambda_dd", 0), part["mttr"]
    beta = part.get("common_cause", 0)
    beta_detected = part.get("common_cause_detected", beta / 2)
    down = [
        (undetected * (interval / (i + 2) + mttr) + detected * mttr) / (undetected + detected) for i in range(n - m + 1)
    ]
    if m == n:
        return n * (undetected + detected) * down[0]
    alone = (1 - beta) * undetected + (1 - beta_detected) * detected
    shared = beta * undetected * (interval / 2 + mttr) + beta_detected * detected * mttr
    return math.factorial(n) / math.factorial(m - 1) * alone ** len(down) * math.prod(down) + shared


def trips_a_year(m, n, part):
    safe, beta = part["lambda_s"], part.get("common_cause", 0)
    alone = n * math.comb(n - 1, m - 1) * ((1 - beta) * safe) ** m * part["mttr"] ** (m - 1)
    return 8760 * (n * safe if m == 1 else alone + beta * safe)


def annuity(years, discount_rate):
    return sum((1 + discount_rate) ** -year for year in range(1, years + 1))
