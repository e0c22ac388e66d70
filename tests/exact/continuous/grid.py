"""Small random problems, and a search of ever finer grids that shares no code with the package."""

import itertools
import math
import random
import re

import numpy as np

# Use per row, as the workbook has it and as Python does. a is a scale, c a place in the range and w a width.
CURVES = {
    "a*n": lambda n, r, a, **_: a * n + 0 * r,
    "a*n^2": lambda n, r, a, **_: a * n**2 + 0 * r,
    "a*n*r": lambda n, r, a, **_: a * n * r,
    "a*n*sqrt(r-reliability_min)": lambda n, r, a, low, **_: a * n * np.sqrt(r - low),
    "a*(-1/ln(r))^1.5*(n+exp(n/4))": lambda n, r, a, **_: a * (-1 / np.log(r)) ** 1.5 * (n + np.exp(n / 4)),
    "a*n*exp(0.3*(r-reliability_min)/(reliability_max-r))": lambda n, r, a, low, high, **_: (
        a * n * np.exp(0.3 * (r - low) / (high - r))
    ),
    "a*n/(1-r)*(1-0.9*exp(-((r-c)/w)^2))": lambda n, r, a, c, w, **_: (
        a * n / (1 - r) * (1 - 0.9 * np.exp(-(((r - c) / w) ** 2)))
    ),
    "a*n*(0.1+sqrt((r-c)^2))": lambda n, r, a, c, **_: a * n * (0.1 + abs(r - c)),
    "a*n*(1.2-r)": lambda n, r, a, **_: a * n * (1.2 - r),
    "a*(n+3/(1+exp((c-r)/w)))": lambda n, r, a, c, w, **_: a * (n + 3 / (1 + np.exp((c - r) / w))),
    "a*n*-ln(1-r)/r": lambda n, r, a, **_: a * n * -np.log(1 - r) / r,
    "a*n^(1+r)": lambda n, r, a, **_: a * n ** (1 + r),
}
DORMANT_RATE = 0.0537
# A structure's chance of failure from its subsystems', by their number.
STRUCTURES = {
    1: {None: lambda a: a},
    2: {None: lambda a, b: a + b - a * b, "parallel(s0, s1)": lambda a, b: a * b},
    3: {
        None: lambda a, b, c: a + (1 - a) * (b + c - b * c),
        "series(s0, parallel(s1, s2))": lambda a, b, c: a + (1 - a) * b * c,
        "parallel(s0, series(s1, s2))": lambda a, b, c: a * (b + c - b * c),
        "atleast(2, s0, s1, s2)": lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c,
    },
}


class RandomProblem:
    def __init__(self, seed, in_series=False, in_standby=False):
        rng = random.Random(seed)
        size = rng.choice([1, 2, 2, 3, 3])
        self.structure = None if in_series else rng.choice(list(STRUCTURES[size]))
        self.failure = STRUCTURES[size][self.structure]
        self.rows = [self._row(rng, may_be_fixed=i > 0) for i in range(size)]
        for row in self.rows if in_standby else ():
            row |= {"strategy": rng.choice(["cold", "warm", "best", "mixed"]), "switch": rng.choice([1, 0.99, 0.7])}
            row |= {"switch_model": rng.choice(["once", "each"]), "fail_to_start": rng.choice([0, 0, 0.05])}
        self.formulas = dict(zip(("cost", "weight"), rng.sample(list(CURVES), rng.choice([1, 2])), strict=False))
        if any(row["low"] == row["high"] for row in self.rows):
            self.formulas = {name: text.replace(_METTAS, "a*n*r") for name, text in self.formulas.items()}
        counts = [rng.randint(row["required"], 3) for row in self.rows]
        q, uses = self.score(counts, [row["low"] + rng.random() * (row["high"] - row["low"]) for row in self.rows])
        self.limits = {name: float(f"{use * rng.uniform(0.7, 1.4):.4g}") for name, use in uses.items()}
        self.target = None
        if rng.random() < 0.4:
            self.target = round(1 - min(q * rng.uniform(0.5, 1.5), 0.99), 12)
            self.limits["cost"] = math.inf

    def _row(self, rng, may_be_fixed):
        low, high = rng.choice([0, 0.3, 0.5, 0.7]), rng.choice([0.8, 0.95, 0.999999, 1])
        is_fixed = may_be_fixed and rng.random() < 0.2
        if is_fixed or rng.random() < 0.05:
            low = high = 0.75
        return {
            "low": low,
            "high": high,
            "is_fixed": is_fixed,
            "a": rng.randint(1, 9),
            "c": min(round(rng.uniform(low, high), 3), high),
            "w": rng.choice([0.1, 0.01, 0.0001]),
            "required": rng.choice([1, 1, 1, 2]),
            "common_cause": rng.choice([0, 0, 0, 0.1]),
            "may_be_empty": self.structure is not None and rng.random() < 0.3,
        }

    def tables(self):
        components, subsystems = [], []
        for i, row in enumerate(self.rows):
            span = {"reliability_min": row["low"], "reliability_max": row["high"]}
            if row["is_fixed"] and not any("reliability_m" in text for text in self.formulas.values()):
                span = {"reliability": row["low"]}
            components.append({"subsystem": f"s{i}", **span, **{name: row[name] for name in "acw"}})
            own = {
                name: row[name]
                for name in ("required", "common_cause", "strategy", "switch", "switch_model")
                if name in row
            }
            if "strategy" in row:
                components[-1] |= {"fail_to_start": row["fail_to_start"]}
                components[-1] |= {"dormant_rate": DORMANT_RATE} if row["strategy"] == "warm" else {}
            subsystems.append({"subsystem": f"s{i}", **own, **({"min_units": 0} if row["may_be_empty"] else {})})
        limits = [
            {"resource": name, "formula": text, "limit": self.limits[name] if self.limits[name] < math.inf else None}
            for name, text in self.formulas.items()
        ]
        settings = {"max_units": 3} | ({"structure": self.structure} if self.structure else {})
        if "strategy" in self.rows[0]:
            settings |= {"format": 2, "mission_time": 1}
        if self.target is not None:
            settings |= {"minimize": "cost", "target": self.target}
        if not any(re.search(r"\br\b", text) for text in self.formulas.values()):
            limits.append({"resource": "effort", "formula": "n*r"})  # a range that nothing depends on is refused
        return {"components": components, "subsystems": subsystems, "limits": limits, "settings": settings}

    def score(self, counts, reliabilities):
        """The chance of failure and the use of each resource. Reliabilities may be arrays that broadcast."""
        held = list(zip(self.rows, counts, map(np.float64, reliabilities), strict=True))
        with np.errstate(all="ignore"):
            uses = {
                name: sum(CURVES[text](n, r, **row) if n else 0 * r for row, n, r in held)
                for name, text in self.formulas.items()
            }
        return self.failure(*(_subsystem_failure(row, n, r) for row, n, r in held)), uses

    def objective(self, counts, reliabilities, slack=0.0):
        """-ln R or the cost, and nan for a design that is not feasible."""
        q, uses = self.score(counts, reliabilities)
        fits = q <= (1.1 if self.target is None else (1 - self.target) * (1 + slack))
        for name, use in uses.items():
            fits = fits & np.isfinite(use) & (use <= self.limits[name] * (1 + slack))
        with np.errstate(all="ignore"):
            return np.where(fits, -np.log1p(-np.minimum(q, 1)) if self.target is None else uses["cost"], np.nan)

    def best_on_grids(self, points=17):
        """The least objective found, or None. For each set of counts, the grid closes in on its best point."""
        best = None
        for counts in itertools.product(
            *(range(0 if row["may_be_empty"] else row["required"], 4) for row in self.rows)
        ):
            axes = [np.append(np.linspace(row["low"], row["high"], points), row["c"]) for row in self.rows]
            for depth in range(1, 16):
                values = self.objective(counts, np.ix_(*axes))
                if np.isnan(values).all():
                    break
                found = np.nanmin(values)
                best = found if best is None else min(best, found)
                if depth > 2 and found > 1.5 * best:
                    break
                places = np.unravel_index((values == found).argmax(), values.shape)
                offsets = np.linspace(-1, 1, points) / 2.5**depth
                axes = [
                    np.clip(axis[place] + offsets, row["low"], row["high"])
                    for axis, place, row in zip(axes, places, self.rows, strict=True)
                ]
        return best


_METTAS = next(text for text in CURVES if "reliability_max" in text)


def _subsystem_failure(row, n, r):
    shared, own = r ** row["common_cause"], r ** (1 - row["common_cause"])
    if n < row["required"]:
        return 1 + 0 * r
    k, strategy = row["required"], row.get("strategy", "active")
    actives = {"active": [n], "best": [k, n], "mixed": range(k, n + 1)}.get(strategy, [k])
    # No formula asks how many units are active, so the best number is the most reliable.
    return 1 - shared + shared * np.min([_too_few(row, own, active, n - active) for active in actives], axis=0)


def _too_few(row, r, active, spares):
    """Without spares, a binomial sum. With them, the Markov chain of the units that run and wait."""
    k = row["required"]
    if not spares:
        return sum(math.comb(active, j) * r**j * (1 - r) ** (active - j) for j in range(k))
    states = [*((a, spares) for a in range(active, k, -1)), *((k, w) for w in range(spares, -1, -1))]
    running, waiting = np.zeros((2, len(states) + 1, len(states) + 1))  # the last state has failed
    each, no_start = row["switch"] if row["switch_model"] == "each" else 1, row["fail_to_start"]
    for i, (a, w) in enumerate(states):
        if a > k:
            running[i, i + 1] = a
            continue
        for tried in range(1, w + 1):
            running[i, i + tried] = k * each * no_start ** (tried - 1) * (1 - no_start)
        running[i, -1] = k - running[i].sum()
        waiting[i, i + 1] = w * DORMANT_RATE * (row["strategy"] == "warm")
    with np.errstate(divide="ignore"):
        rates = np.minimum(-np.log(r), 800)[..., None, None] * running + waiting
    step = (rates - rates.sum(axis=-1, keepdims=True) * np.eye(len(running))) / 2**16
    change = step  # exp(step) - 1, by Horner's rule and then by squaring
    for power in range(8, 1, -1):
        change = step + step @ change / power
    for _ in range(16):
        change = 2 * change + change @ change
    once = row["switch"] / each
    return once * np.clip(change[..., 0, -1], 0, 1) + (1 - once) * _too_few(row, r, active, 0)


def disagreement(problem, result):
    """What is wrong with a result, given as a dict, or None."""
    known = problem.best_on_grids()
    if result["status"] == "infeasible":
        return None if known is None else f"called infeasible, but {known} is reached"
    if result["status"] != "optimal":
        return f"{result['status']} with a gap of {result['gap']}"
    rows = {row["subsystem"]: row for row in result["design"]}
    held = [rows.get(f"s{i}", {"units": 0}) for i in range(len(problem.rows))]
    units = [row.get("reliability", own["low"]) for row, own in zip(held, problem.rows, strict=True)]
    # The slack is for 1 - target, which is taken here in floats.
    slack = 1e-11 + (2e-16 / max(1 - problem.target, 1e-16) if problem.target else 0)
    found = float(problem.objective([row["units"] for row in held], units, slack))
    if math.isnan(found):
        return "the design is not feasible"
    bound = result["bound"]
    if problem.target is None:
        bound = -math.log1p(-result["unreliability_bound"]) if result["unreliability_bound"] < 1 else math.inf
    if known is not None and bound > known * (1 + 1e-9) + 1e-15:
        return f"the bound {bound} is beaten by {known}"
    return None if found <= bound * (1 + 1.01e-6) + 1e-15 else f"{found} is not within the gap of {bound}"
