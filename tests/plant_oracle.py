"""Brute force over every kind of subsystem, condition and objective. Shares no code and no formula with the package.

Problems are the JSON form of the tables, with canonical names. Chains are written out state by state. A structure,
a rule or a formula is evaluated as Python.
"""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple


class Scored(NamedTuple):
    unreliability: float
    reliability: float
    usage: dict
    at_targets: list  # the unreliability at each row of `targets`
    keeps_rules: bool
    rows: list  # the design table


def complement(typed):
    return float(1 - Fraction(repr(typed)))


@cache
def mission_chances(n, k, active, hazard, dormant, switch, each, no_start):
    """(Q, R) of a Markov chain on (running, waiting, whether the switch has worked), by uniformisation."""
    if n < k:
        return 1.0, 0.0
    speed = n * max(hazard, dormant)
    masses, lost, q, r = {(active, n - active, False): 1.0}, 0.0, 0.0, 0.0
    for step in range(int(speed + 12 * math.sqrt(speed)) + 60):
        weight = math.exp(step * math.log(speed) - speed - math.lgamma(step + 1))
        q, r, after = q + weight * lost, r + weight * sum(masses.values()), defaultdict(float)
        for (running, waiting, proven), mass in masses.items():
            fails, decays = running * hazard / speed, waiting * dormant / speed
            after[running, waiting, proven] += mass * max(1 - fails - decays, 0)
            if waiting:
                after[running, waiting - 1, proven] += mass * decays
            if running > k:
                after[running - 1, waiting, proven] += mass * fails
                continue
            works = 1.0 if proven and not each else switch
            for tried in range(waiting):
                after[running, waiting - tried - 1, True] += mass * fails * works * no_start**tried * (1 - no_start)
            lost += mass * fails * (complement(works) + works * no_start**waiting)
        masses = after
    return q, r


@cache
def steady_state(n, running, crews, rate, dormant, mttr, beta, no_start):
    """The chance of each number of failed units, by Gaussian elimination in fractions."""
    rate, dormant, beta, no_start = map(Fraction, (rate, dormant, beta, no_start))
    flows = [[Fraction(0)] * (n + 2) for _ in range(n + 1)]  # [to][from], and the right-hand side
    for j in range(n + 1):
        runs = min(running, n - j)
        waiting, alone = n - j - runs, runs * (1 - beta) * rate
        moves = [(j - 1, min(j, crews) / Fraction(mttr)), (j + 1, waiting * dormant), (n, beta * rate * (j < n))]
        moves += [(j + 1 + t, alone * no_start**t * (1 - no_start * (t < waiting))) for t in range(waiting + 1)]
        for end, flow in moves:
            if flow:
                flows[end][j] += flow
                flows[j][j] -= flow
    flows[0] = [Fraction(1)] * (n + 2)
    for j in range(n + 1):
        pivot = next(i for i in range(j, n + 1) if flows[i][j])
        flows[j], flows[pivot] = flows[pivot], flows[j]
        flows[j] = [value / flows[j][j] for value in flows[j]]
        for i in set(range(n + 1)) - {j}:
            flows[i] = [a - flows[i][j] * b for a, b in zip(flows[i], flows[j], strict=True)]
    return [float(row[-1]) for row in flows]


def _hazard(row, time):
    if "unreliability" in row:
        return -math.log1p(-row["unreliability"])
    if row.get("life") == "weibull":
        age = row.get("age", 0)
        return ((age + time) / row["scale"]) ** row["shape"] - (age / row["scale"]) ** row["shape"]
    return row["failure_rate"] * time


def _working(row, n, own, way, case, level):
    """The chance of each number of working units of one row. Standby over a mission has 0 or n."""
    factor, beta = case.get("rate_factor", 1), row.get("common_cause", own.get("common_cause", 0))
    k, strategy = own.get("required", 1), way.get("strategy", own.get("strategy", "active"))
    dormant, no_start = row.get("dormant_rate", 0) * factor * (strategy == "warm"), row.get("fail_to_start", 0)
    if own.get("measure") == "availability":
        running = max(k, math.ceil(level / row["capacity"] - 1e-9)) if level and "capacity" in row else k
        running, rate = n if strategy == "active" else running, row["failure_rate"] * factor
        return steady_state(n, running, own.get("crews", n), rate, dormant, row["mttr"], beta, no_start)[::-1]
    time = case.get("mission_time", own["mission_time"])
    hazard = _hazard(row, time) * factor
    alone, spared, lost = (1 - beta) * hazard, math.exp(-beta * hazard), -math.expm1(-beta * hazard)
    if strategy == "active":
        chances = [math.comb(n, w) * math.exp(-alone * w) * (-math.expm1(-alone)) ** (n - w) for w in range(n + 1)]
    else:
        switch = own.get("switch", 1.0), own.get("switch_model") != "once"
        q, r = mission_chances(n, k, way.get("active", k), alone, dormant * time, *switch, no_start)
        chances = [q, *[0.0] * (n - 1), r]
    return [lost + spared * chances[0], *(spared * chance for chance in chances[1:])]


def _delivered(held, own, way, case, level):
    """The chance of each amount. Without a demand, or without capacities, it is 0 or inf."""
    found = defaultdict(float)
    for states in itertools.product(*(enumerate(_working(row, n, own, way, case, level)) for row, n in held)):
        amount = sum(
            w * (row.get("capacity", math.inf) if level else math.inf)
            for (row, _), (w, _) in zip(held, states, strict=True)
            if w
        )
        is_up = sum(w for w, _ in states) >= own.get("required", 1)
        found[amount if is_up else 0] += math.prod(chance for _, chance in states)
    return found


def _safety(row, n, own, way):
    """The PFD, and the spurious trips a year."""
    du, dd, safe, mttr, beta = (
        row.get(name, own.get(name, 0)) for name in ("lambda_du", "lambda_dd", "lambda_s", "mttr", "common_cause")
    )
    m, interval = way["required"], way["test_interval"]
    down = [(du * (interval / (i + 1) + mttr) + dd * mttr) / (du + dd) for i in range(1, n - m + 2)]
    alone = math.perm(n, n - m + 1) * ((1 - beta) * du + (1 - beta / 2) * dd) ** len(down) * math.prod(down)
    pfd = n * (du + dd) * down[0] if m == n else alone + beta * du * (interval / 2 + mttr) + beta / 2 * dd * mttr
    trips = n * math.comb(n - 1, m - 1) * ((1 - beta) * safe) ** m * mttr ** (m - 1) + beta * safe
    return pfd, 8760 * (n * safe if m == 1 else trips)


def _options(rows, own):
    """Each as the rows in use with their units, and the decisions."""
    k, strategy, most = own.get("required", 1), own.get("strategy", "active"), own["max_units"]
    is_safety = own.get("measure") == "pfd"
    one_part = strategy not in ("active", "best") or own.get("common_cause") or not own.get("mixing", True) or is_safety
    one_part = one_part or (own.get("crews") and own.get("measure") == "availability")
    spans = [range(r.get("installed", 0), (r["installed"] if "age" in r else most) + 1) for r in rows]
    for counts in itertools.product(*spans):
        held, n = [(row, units) for row, units in zip(rows, counts, strict=True) if units], sum(counts)
        if not own.get("min_units", k) <= n <= most or (one_part and len(held) > 1):
            continue
        ways = [{}]
        if is_safety:
            votes = [tuple(map(int, vote.split("oo"))) for vote in own["voting"].split(",")]
            intervals = [float(each) for each in own["test_interval"].split(",")]
            ways = [{"required": m, "test_interval": t} for m, total in votes if total == n for t in intervals]
        elif strategy == "best":
            ways = [{"strategy": "active"}] + [{"strategy": "cold"}] * (
                len(held) == 1 and n > k and "age" not in held[0][0]
            )
        elif strategy == "mixed":
            ways = [{"active": active} for active in range(k, max(n, k) + 1)]
        yield from ((held, way) for way in ways)


def _use(row, n, own, way, limit):
    def at(units):
        waits = way.get("strategy", own.get("strategy", "active")) != "active"
        active = min(units, way.get("active", own.get("required", 1)) if waits else units)
        names = {**row, "n": units, "active": active, "sqrt": math.sqrt, "exp": math.exp}
        return eval(limit.get("formula", f"{limit['resource']}*n"), names) if units else 0.0

    return at(n) - at(row.get("installed", 0) * limit.get("sunk", limit["resource"] == "cost"))


class _Plant:
    def __init__(self, tables):
        self.tables, self.settings = tables, tables["settings"]
        own = {row["subsystem"]: row for row in tables.get("subsystems", [])}
        self.own, self.rows = {}, defaultdict(list)
        for row in tables["components"]:
            self.rows[row["subsystem"]].append(row)
            self.own[row["subsystem"]] = self.settings | own.get(row["subsystem"], {})
        self.structure = compile(self.settings.get("structure", f"series({', '.join(self.rows)})"), "", "eval")
        self.known = {}

    def delivered(self, name, option, case, level):
        key = id(option), str(case), level
        if key not in self.known:
            self.known[key] = _delivered(option[0], self.own[name], option[1], case, level).items()
        return self.known[key]

    def chances(self, design, case):
        gates = {"series": lambda *a: min(a), "parallel": lambda *a: sum(a), "atleast": lambda k, *a: sorted(a)[-k]}
        demand = [{"level": case["demand"]}] if "demand" in case else self.tables.get("demand", [{"level": 0}])
        q = r = 0.0
        for level, share in ((row["level"], row.get("share", 1)) for row in demand):
            for states in itertools.product(*(self.delivered(*entry, case, level) for entry in design.items())):
                amount = eval(self.structure, gates, {name: x for name, (x, _) in zip(design, states, strict=True)})
                chance, is_met = share * math.prod(p for _, p in states), amount > 0 and amount >= level * (1 - 1e-12)
                lost, made = (not is_met, is_met)
                if self.settings.get("partial_credit"):
                    lost, made = (0, level) if is_met else (level - amount, amount)
                q, r = q + chance * lost, r + chance * made
        return q / (q + r), r / (q + r)

    def overall(self, design):
        if not (robust := self.settings.get("robust")):
            return self.chances(design, {})
        rows = self.tables["scenarios"]
        pairs, weights = [self.chances(design, row) for row in rows], [row.get("probability", 1) for row in rows]
        if robust == "worst":
            return max(q for q, _ in pairs), min(r for _, r in pairs)
        return tuple(
            sum(w * pair[side] for w, pair in zip(weights, pairs, strict=True)) / sum(weights) for side in (0, 1)
        )

    def scored(self, design):
        settings, tables = self.settings, self.tables
        held = [(row, n, self.own[name], way) for name, (rows, way) in design.items() for row, n in rows]
        limits = {"cost": {"resource": "cost"}} | {row["resource"]: row for row in tables.get("limits", [])}
        usage = {j: math.fsum(_use(*each, row) for each in held) for j, row in limits.items() if j != "spurious_trips"}
        bought = Counter()
        for row, n, *_ in held:
            bought[row["component"]] += n - row.get("installed", 0)
        parts = tables.get("parts", [])
        usage["cost"] += sum(part.get("fixed_cost", 0) for part in parts if bought[part["component"]])
        yearly = sum(n * row.get("yearly_cost", 0) for row, n, *_ in held)
        if settings.get("measure") == "pfd":
            q, usage["spurious_trips"] = map(math.fsum, zip(*(_safety(*each) for each in held), strict=True))
            r, yearly = 1 - q, yearly + usage["spurious_trips"] * settings.get("trip_cost", 0)
            yearly += sum(n * row.get("test_cost", 0) * 8760 / way["test_interval"] for row, n, _, way in held)
        else:
            q, r = self.overall(design)
        annuity = sum((1 + settings.get("discount_rate", 0)) ** -y for y in range(1, settings.get("years", 0) + 1))
        yearly += 8760 * settings.get("downtime_cost", 0) * q
        usage["life_cycle_cost"] = usage["cost"] + settings.get("failure_cost", 0) * q + annuity * yearly

        def units(**wanted):
            return sum(n for row, n, *_ in held if wanted.items() <= row.items())

        names = {"units": units, "used": lambda **wanted: units(**wanted) > 0}
        keeps = all(eval(row["rule"], names) for row in tables.get("rules", []))
        keeps &= all(bought[part["component"]] <= part.get("stock", math.inf) for part in parts)
        rows = [
            {"subsystem": row["subsystem"], "component": row["component"], "units": n} | way for row, n, _, way in held
        ]
        return Scored(q, r, usage, [self.chances(design, row)[0] for row in tables.get("targets", [])], keeps, rows)


def every_design(tables):
    """All designs within the unit bounds, feasible or not. The setting max_units is needed."""
    plant = _Plant(tables)
    menus = [list(_options(rows, plant.own[name])) for name, rows in plant.rows.items()]
    return [plant.scored(dict(zip(plant.rows, options, strict=True))) for options in itertools.product(*menus)]


def is_feasible(design, tables, slack=1e-12):
    settings = tables["settings"]
    most = settings.get("max_pfd", complement(settings.get("target", 0)))
    sides = [(design.usage[row["resource"]], row.get("limit", math.inf)) for row in tables.get("limits", [])]
    sides += zip(design.at_targets, (complement(row["target"]) for row in tables.get("targets", [])), strict=True)
    return design.keeps_rules and all(a <= b * (1 + slack) for a, b in [(design.unreliability, most), *sides])


def objective(design, tables):
    """The minimised amount, or -ln R."""
    if minimised := tables["settings"].get("minimize"):
        return design.usage[minimised]
    return loss(design.unreliability, design.reliability)


def loss(q, r):
    return -math.log1p(-q) if q < 0.5 else -math.log(r) if r > 1e-300 else math.inf


def assert_best(result, designs, tables):
    """Check `result.to_dict()`. A design within rounding of a side may count as feasible or not."""
    surely, perhaps = ([d for d in designs if is_feasible(d, tables, slack)] for slack in (5e-13, 2e-12))
    if result["status"] == "infeasible":
        assert not surely
        return
    assert result["status"] == "optimal", result
    (own,) = (design for design in perhaps if design.rows == result["design"])
    assert math.isclose(result["unreliability"], own.unreliability, rel_tol=1e-10, abs_tol=1e-290)
    assert all(math.isclose(amount, own.usage[j], rel_tol=1e-10) for j, amount in result["usage"].items())
    value = objective(own, tables)
    assert all(objective(design, tables) >= value * (1 - 2e-9) - 1e-290 for design in surely)
    as_cheap = [design for design in surely if objective(design, tables) <= value]
    if tables["settings"].get("minimize") == "cost":
        assert all(design.unreliability >= own.unreliability * (1 - 2e-9) - 1e-290 for design in as_cheap)
