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

import unlike_oracle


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


def _units_interact(own, way):
    has_crews = own.get("crews") and own.get("measure") == "availability"
    return way.get("strategy", own.get("strategy", "active")) != "active" or has_crews or own.get("common_cause")


def _unlike_units(held, own, way, case, level):
    strategy, factor = way.get("strategy", own.get("strategy", "active")), case.get("rate_factor", 1)
    time = 1 if own.get("measure") == "availability" else case.get("mission_time", own["mission_time"])
    rows = tuple(
        unlike_oracle.Row(
            n,
            _hazard(row, time) * factor,
            row.get("dormant_rate", 0) * factor * time * (strategy == "warm"),
            row.get("common_cause", own.get("common_cause", 0)),
            "common_cause" not in row,
            row.get("fail_to_start", 0),
            row.get("capacity", math.inf),
            row.get("mttr"),
        )
        for row, n in held
    )
    waits = strategy != "active"
    switch = (own.get("switch", 1.0), own.get("switch_model") != "once") if waits else ()
    return unlike_oracle.good_units(
        rows, unlike_oracle.Rules(own.get("required", 1), waits, level, own.get("crews"), *switch)
    )


def _of_copies(own, copies, members):
    """The chance of each amount that an assembly delivers, from the same for each member of one copy."""
    one_copy = defaultdict(float)
    for states in itertools.product(*members):
        one_copy[min(amount for amount, _ in states)] += math.prod(chance for _, chance in states)
    found, spared = defaultdict(float), 1.0
    if beta := own.get("common_cause"):
        hazard = loss(one_copy[0], one_copy[math.inf])
        found[0], spared = -math.expm1(-beta * hazard), math.exp(-beta * hazard)
        one_copy = {0: -math.expm1((beta - 1) * hazard), math.inf: math.exp((beta - 1) * hazard)}
    for states in itertools.product(one_copy.items(), repeat=copies):
        amounts = [amount for amount, _ in states if amount]
        is_up = len(amounts) >= own.get("required", 1)
        found[sum(amounts) if is_up else 0] += spared * math.prod(chance for _, chance in states)
    return found


def _delivered(held, own, way, case, level):
    """The chance of each amount. Without a demand, or without capacities, it is 0 or inf."""
    found = defaultdict(float)
    if len(held) > 1 and _units_interact(own, way):
        for good, chance in _unlike_units(held, own, way, case, level).items():
            amount = sum(held[p][0].get("capacity", math.inf) if level else math.inf for p in good)
            found[amount if len(good) >= own.get("required", 1) else 0] += chance
        return found
    for states in itertools.product(*(enumerate(_working(row, n, own, way, case, level)) for row, n in held)):
        amount = sum(
            w * (row.get("capacity", math.inf) if level else math.inf)
            for (row, _), (w, _) in zip(held, states, strict=True)
            if w
        )
        is_up = sum(w for w, _ in states) >= own.get("required", 1)
        found[amount if is_up else 0] += math.prod(chance for _, chance in states)
    return found


def _safety(held, own, way):
    """The PFD and the spurious trips a year of one vote, device by device."""
    devices = [own | row for row, n in held for _ in range(n)]
    everyone, m, interval = range(len(devices)), way["required"], way["test_interval"]

    def beta(d, among):
        is_diverse = len({devices[k]["technology"] for k in among if "technology" in devices[k]}) > 1
        return own["common_cause_diverse"] if is_diverse and "common_cause_diverse" in own else d["common_cause"]

    def hidden(d):
        s, c = d.get("stroke_coverage", 0), d.get("test_coverage", 1)
        return s * min(d.get("stroke_interval", 0), interval) + (c - s) * interval + (1 - c) * d.get("mission_time", 0)

    def down(d, i):
        return d["lambda_du"] * hidden(d) / (i + 1) / (d["lambda_du"] + d["lambda_dd"]) + d["mttr"]

    def alone(d):
        return (1 - beta(d, everyone)) * d["lambda_du"] + (1 - beta(d, everyone) / 2) * d["lambda_dd"]

    def shared(size, term):
        sets = itertools.combinations(everyone, size)
        return max(math.prod(beta(devices[k], s) * term(devices[k]) for k in s) ** (1 / size) for s in sets)

    pfd = sum((d["lambda_du"] + d["lambda_dd"]) * down(d, 1) for d in devices)
    if (size := len(devices) - m + 1) > 1:
        orders = itertools.permutations(devices, size)
        pfd = sum(math.prod(alone(d) * down(d, i) for i, d in enumerate(order, 1)) for order in orders)
        pfd += shared(size, lambda d: d["lambda_du"] * (hidden(d) / 2 + d["mttr"]) + d["lambda_dd"] * d["mttr"] / 2)
    trips = sum(d["lambda_s"] for d in devices)
    if m > 1:
        safe = [(1 - beta(d, everyone)) * d["lambda_s"] for d in devices]
        trips = shared(m, lambda d: d["lambda_s"]) + sum(
            safe[k] * math.prod(safe[o] * devices[o]["mttr"] for o in others)
            for k in everyone
            for others in itertools.combinations(set(everyone) - {k}, m - 1)
        )
    return pfd, 8760 * trips


def _passes_barriers(held, own, tolerance):
    if tolerance < own.get("min_hft", 0):
        return False
    sil, route = own.get("sil", 0), own.get("route", "2H")
    for row, _ in held if sil else ():
        dangerous = row["lambda_du"] + row["lambda_dd"]
        sff = (row["lambda_s"] + row["lambda_dd"]) / (row["lambda_s"] + dangerous)
        by_1h = sum(sff >= edge for edge in (0.6, 0.9, 0.99)) + min(tolerance, 2) + (row.get("device_type") == "A")
        by_2h = 0 if row.get("device_type") == "B" and row["lambda_dd"] < 0.6 * dangerous else min(2 + tolerance, 4)
        allowed = {"2H": by_2h, "1H": min(by_1h, 3 + tolerance, 4), "none": 4}[route]
        if min(allowed, row.get("systematic_capability", 4)) < sil:
            return False
    return True


def _may_mix(held, own, way):
    if len(held) < 2:
        return True
    if own.get("measure") == "pfd":
        n = sum(units for _, units in held)
        return own.get("mixing", False) and n <= 3 and n - way["required"] <= 1
    if "active" in way:
        return False
    if "mixing" in own or not _units_interact(own, way):
        return own.get("mixing", True)
    return sum("installed" not in row for row, _ in held) <= 1


def _options(rows, own):
    """Each as the rows in use with their units, and the decisions."""
    k, strategy, most = own.get("required", 1), own.get("strategy", "active"), own["max_units"]
    is_safety = own.get("measure") == "pfd"
    spans = [range(r.get("installed", 0), (r["installed"] if "age" in r else most) + 1) for r in rows]
    for counts in itertools.product(*spans):
        held, n = [(row, units) for row, units in zip(rows, counts, strict=True) if units], sum(counts)
        if not own.get("min_units", k) <= n <= most:
            continue
        ways = [{}]
        if is_safety:
            votes = [tuple(map(int, vote.split("oo"))) for vote in own["voting"].split(",")]
            intervals = [float(each) for each in own["test_interval"].split(",")]
            ways = [{"required": m, "test_interval": t} for m, total in votes if total == n for t in intervals]
            ways = [way for way in ways if _passes_barriers(held, own, n - way["required"])]
        elif strategy == "best":
            ways = [{"strategy": "active"}] + [{"strategy": "cold"}] * (n > k)
        elif strategy == "mixed":
            ways = [{"active": active} for active in range(k, max(n, k) + 1)]
        yield from ((held, way) for way in ways if _may_mix(held, own, way))


def _use(row, n, running, limit):
    def at(units, active):
        names = {**row, "n": units, "active": active, "sqrt": math.sqrt, "exp": math.exp}
        return eval(limit.get("formula", f"{limit['resource']}*n"), names) if units else 0.0

    sunk = row.get("installed", 0) * limit.get("sunk", limit["resource"] == "cost")
    return at(n, running) - at(sunk, sunk)


def _running(held, own, way):
    """The units of each row that run from the start."""
    waits = way.get("strategy", own.get("strategy", "active")) != "active"
    wanted = way.get("active", own.get("required", 1)) if waits else math.inf
    for _, n in held:
        yield min(n, wanted)
        wanted -= min(n, wanted)


class _Plant:
    def __init__(self, tables):
        self.tables, self.settings = tables, tables["settings"]
        own = {row["subsystem"]: row for row in tables.get("subsystems", [])}
        self.own, self.rows = {}, defaultdict(list)
        for row in tables["components"]:
            self.rows[row["subsystem"]].append(row)
            self.own[row["subsystem"]] = self.settings | own.get(row["subsystem"], {})
        self.members = defaultdict(list)  # by parent, in the order of the components rows. None is the top
        for name in list(self.rows):
            while name is not None and name not in self.members[parent := own.get(name, {}).get("parent")]:
                self.members[parent].append(name)
                name = parent
        for name in self.members.keys() - {None}:
            self.own[name] = {"max_units": self.settings["max_units"]} | own[name]
        self.structure = compile(self.settings.get("structure", f"series({', '.join(self.members[None])})"), "", "eval")
        self.known = {}

    def options(self, name):
        """An assembly's option is its copies, and an option of each member."""
        own = self.own[name]
        if name in self.rows:
            return list(_options(self.rows[name], own))
        insides = list(itertools.product(*map(self.options, self.members[name])))
        numbers = range(own.get("min_units", own.get("required", 1)), own["max_units"] + 1)
        return [(copies, inside) for copies in numbers for inside in (insides if copies else [()])]

    def walk(self, design, above=1):
        """Each subsystem at every level, with its option and the copies of it."""
        for name, option in design:
            yield name, option, above
            if name not in self.rows:
                yield from self.walk(zip(self.members[name], option[1], strict=False), above * option[0])

    def delivered(self, name, option, case, level):
        key = id(option), str(case), level
        if key not in self.known:
            if name in self.rows:
                found = _delivered(option[0], self.own[name], option[1], case, level)
            else:
                inside = zip(self.members[name], option[1], strict=False)
                members = [self.delivered(*each, case, level) for each in inside]
                found = _of_copies(self.own[name], option[0], members) if option[0] else {0: 1.0}
            self.known[key] = found.items()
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
        rows, held, votes = [], [], []
        for name, (filled, way), copies in self.walk(design.items()):
            if name not in self.rows:
                rows += [{"subsystem": name, "units": filled}] if filled else []
                continue
            rows += [{"subsystem": name, "component": row["component"], "units": n} | way for row, n in filled]
            running = _running(filled, self.own[name], way)
            held += [(row, n, runs, way) for (row, n), runs in zip(filled, running, strict=True)] * copies
            votes.append((filled, self.own[name], way))
        limits = {"cost": {"resource": "cost"}} | {row["resource"]: row for row in tables.get("limits", [])}
        limits.pop("spurious_trips", None)
        usage = {j: math.fsum(_use(*each[:3], row) for each in held) for j, row in limits.items()}
        bought = Counter()
        for row, n, *_ in held:
            bought[row["component"]] += n - row.get("installed", 0)
        parts = tables.get("parts", [])
        usage["cost"] += sum(part.get("fixed_cost", 0) for part in parts if bought[part["component"]])
        yearly = sum(n * row.get("yearly_cost", 0) for row, n, *_ in held)
        if settings.get("measure") == "pfd":
            q, usage["spurious_trips"] = map(math.fsum, zip(*(_safety(*each) for each in votes), strict=True))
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
        return Scored(q, r, usage, [self.chances(design, row)[0] for row in tables.get("targets", [])], keeps, rows)


def every_design(tables):
    """All designs within the unit bounds, feasible or not. The setting max_units is needed."""
    plant = _Plant(tables)
    tops = plant.members[None]
    menus = [plant.options(name) for name in tops]
    return [plant.scored(dict(zip(tops, options, strict=True))) for options in itertools.product(*menus)]


def is_feasible(design, tables, slack=1e-12):
    settings = tables["settings"]
    most = settings.get("max_pfd", complement(settings.get("target", 0)))
    if "sil" in settings:
        most = 10.0 ** -settings["sil"] * (1 - 2e-12)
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
