"""The integrated method of Venkateswarlu and others, for a series of stages that each hold one part in parallel.

1. Counts x and unit reliabilities r are all real, and make the Lagrangian stationary:
   sum of -ln(1 - (1 - r)^x) + sum over resources of multiplier (use - limit).
2. Each count is rounded to the nearest whole number, which may break a limit.
3. With the reliabilities of step 1 held, an integer programme picks the counts.
"""

import math
from typing import Any

import numpy as np

from rrap_pyomo.heuristics.interior_point import LocalModel, minimise
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.formula_checks import check_curves
from rrap_pyomo.presolve.ranges.pieces import from_logit, logit
from rrap_pyomo.presolve.ranges.rounding import MOST_DIGITS, shortest, writable
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import formula_columns
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of

_STEP = 1e-4  # of the finite differences, in ln x and ln(r / (1 - r))
_STENCIL = _STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, -1]])[:, None, :]
_DIGITS = 6  # of 1 - r, in the reliabilities that the later steps hold
_MOST_STEPS = 200  # of Newton's method
_MOST_STAGE_COLUMNS = 10  # the trace has columns for each stage only up to here


def integrated(system: System, run: Run, *, polish: bool = False) -> Outcome:
    """The three steps above. With `polish`, a fourth chooses the reliabilities again for the counts of the third."""
    curves = Curves(system, run)
    check_curves(curves, run)
    if not all(map(len, curves.menus)):
        return Outcome()
    stages = _RealStages(curves)
    counts, r, prices = stages.stationary_point(run)
    steps: list[tuple[str, np.ndarray, Floats]] = [("real counts", counts, r), ("rounded", np.floor(counts + 0.5), r)]
    designs = []
    if (options := _integer_programme(curves, r, run)) is not None:
        steps.append(("integer programme", curves.units[options], r))
        designs.append(curves.design(options, r))
        if polish:
            better = np.where(curves.varies[options], polished(curves, options, r, curves.span[:, options], run), r)
            steps.append(("polished", curves.units[options], better))
            if found := writable(curves, options, better):
                designs.append(curves.design(options, shortest(curves, options, found[0])))
    else:
        run.check()
    first = stages.row(*steps[0], None)
    return Outcome(best_of(*designs), trace=[first, *(stages.row(*step, first) for step in steps[1:])], prices=prices)


class _RealStages:
    """The problem with real counts. Each stage has two variables: ln x, and ln(r / (1 - r))."""

    def __init__(self, curves: Curves) -> None:
        self.curves, self.system = curves, curves.system
        parts = [each.parts[0] for each in self.system.subsystems]
        self.spans = np.array([part.reliability_range or (part.reliability,) * 2 for part in parts]).T
        self.amounts = np.array([part.amounts for part in parts], dtype=float).T
        self.count_names = {"n"} | ({"active"} - parts[0].columns.keys())  # in parallel, every unit is active
        self.constants: dict[int, dict[str, Floats]] = {}
        for j, resource in enumerate(self.system.resources):
            if formula := resource.formula:
                self.constants[j] = formula_columns(self.system, formula)

    def values(self, counts: Floats, r: Floats) -> Floats:
        """[column, ..., stage]: the loss, and then the use of every resource."""
        with np.errstate(all="ignore"):
            log_q = counts * np.log1p(-r)
            columns = [losses_of(np.exp(log_q), -np.expm1(log_q))]
        for j, resource in enumerate(self.system.resources):
            use = counts * self.amounts[j]
            if resource.formula:
                varying = dict.fromkeys(self.count_names, counts) | {"r": r}
                use = use + resource.formula.evaluate(self.constants[j] | varying)
            columns.append(use)
        return np.array(columns)

    def stationary_point(self, run: Run) -> tuple[Floats, Floats, dict[str, float]]:
        """Counts, reliabilities, and the multipliers as loss saved per unit of each resource."""
        curves = self.curves
        most = np.maximum(np.maximum.reduceat(curves.units, curves.starts[:-1]), 1)
        fewest = np.maximum(np.minimum.reduceat(curves.units, curves.starts[:-1]), 1)
        low, high = np.stack([np.log([fewest, most]), np.clip(logit(self.spans), -30, 30)], axis=2)
        is_free = high - low > 10 * _STEP

        def point(x: Floats) -> tuple[Floats, Floats]:
            counts = np.where(is_free[:, 0], np.exp(x[..., 0]), fewest)
            return counts, np.where(is_free[:, 1], from_logit(x[..., 1]), self.spans[0])

        def model(x: Floats) -> LocalModel:
            return self._by_differences(self.values(*point(x + _STENCIL)))

        # The stencil has to stay inside the ranges. A variable that is not free has a box that changes nothing.
        inner = np.where(is_free, low + 2 * _STEP, low), np.where(is_free, high - 2 * _STEP, low + 1)
        start = np.column_stack([np.minimum(low[:, 0] + 0.7, high[:, 0]), logit(self.spans.mean(axis=0))])
        x, multipliers = minimise(model, start, *inner, run, _MOST_STEPS)
        counts, r = point(x)
        # A variable that ends at the edge of the inner box belongs at its true bound.
        at_low, at_high = (is_free & (np.abs(x - end) < 1e-7) for end in inner)
        counts = np.where(at_low[:, 0], fewest, np.where(at_high[:, 0], most, counts))
        r = np.clip(np.where(at_low[:, 1], 0.0, _cut_to_digits(r)), *self.spans)
        return counts, r, self._prices(multipliers, float(self.values(counts, r)[0].sum()))

    def _by_differences(self, on_stencil: Floats) -> LocalModel:
        """The loss and the limited uses with their derivatives, from `values` at each point of the stencil."""
        limited = self.system.deciding_resources
        values = on_stencil[[0, *(1 + j for j in limited)]].transpose(1, 0, 2)  # [point, function, stage]
        centre, after, before = values[0], values[1:3], values[3:5]
        slopes = ((after - before) / (2 * _STEP)).transpose(1, 2, 0)
        second = (after - 2 * centre + before) / _STEP**2
        mixed = ((values[5] - 2 * centre + values[6]) / _STEP**2 - second.sum(axis=0)) / 2
        curvatures = np.array([[second[0], mixed], [mixed, second[1]]]).transpose(2, 3, 0, 1)
        limits = np.array([1.0, *(self.system.resources[j].limit for j in limited)])
        return LocalModel.of_logs(centre.sum(axis=1), slopes, curvatures, limits)

    def _prices(self, multipliers: Floats, loss: float) -> dict[str, float]:
        """The loss saved per unit of each limited resource. The multipliers are of the logarithms of both."""
        limited = [self.system.resources[j] for j in self.system.deciding_resources]
        limits = np.maximum([resource.limit for resource in limited], 1e-300)
        worth = np.where(multipliers > 1e-8, multipliers * loss / limits, 0.0).tolist()
        return {each.name: price for each, price in zip(limited, worth, strict=True) if math.isfinite(price)}

    def row(self, step: str, counts: Floats, r: Floats, first: dict[str, Any] | None) -> dict[str, Any]:
        """A row of the trace. Variations are from the first step, as in the paper."""
        loss, *uses = self.values(counts, r).sum(axis=1).tolist()
        used = list(zip(self.system.resources, uses, strict=True))
        row: dict[str, Any] = {"step": step, "fits": all(use <= each.ceiling for each, use in used)}
        totals = {"reliability": math.exp(-loss)} | {f"total {each.name}": use for each, use in used}
        for name, total in totals.items():
            row[name] = total
            variation = None
            if first and first[name]:
                variation = round(100 * (total / first[name] - 1), 2) + 0.0  # adding 0.0 turns -0.0 into 0.0
            row[f"{name.removeprefix('total ')} variation (%)"] = variation
        if len(counts) <= _MOST_STAGE_COLUMNS:
            for each, count, unit in zip(self.system.subsystems, counts.tolist(), r.tolist(), strict=True):
                row |= {f"x[{each.name}]": float(count), f"r[{each.name}]": unit}
        return row


def _cut_to_digits(r: Floats) -> Floats:
    """Each reliability rounded down, so that 1 - r has _DIGITS significant digits."""
    scale = 10.0 ** np.minimum(_DIGITS - np.ceil(np.log10(np.maximum(1 - r, 1e-16))), MOST_DIGITS)
    return np.asarray(np.floor(r * scale) / scale)


def _integer_programme(curves: Curves, r: Floats, run: Run) -> Ints | None:
    """The best option of each stage at these unit reliabilities."""
    from rrap_pyomo.models.knapsack import solve_by_highs

    values = curves.at(np.arange(len(curves.owner)), r[curves.owner])
    usable = np.flatnonzero((values <= np.minimum(curves.capacity, 1e300)[:, None]).all(axis=0))
    starts = np.searchsorted(usable, curves.starts)
    if not np.diff(starts).all():
        return None
    # On losses that span many orders HiGHS sees only the largest, so options worse than the last design are dropped.
    knapsack, picks = Knapsack(starts, values[0, usable], values[1:, usable], curves.capacity[1:]), None
    while (found := solve_by_highs(knapsack, None, run, lambda _: None).picks) is not None:
        picks, kept = usable[found], knapsack.value <= knapsack.total(found)
        if knapsack.total(found) >= 1e-3 * knapsack.value.max():
            break
        knapsack, usable = knapsack.restricted(kept), usable[kept]
    return picks
