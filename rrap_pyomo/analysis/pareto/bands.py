"""The Pareto front of a series against one resource, by Lagrangian reduction of a band of budgets at a time.

Limits on other resources multiply the states of a plain pass. Prices p >= 0 on the resources cut them down again: with

    excess(x) = score(x) + p . use(x) - sum over groups of their least score + p . use

a pass that keeps only excesses up to some width still finds every design x within the limits b for which
score(x) + p . b is no further above that sum. So a design found is proven best for each budget at which its own
score passes that test. The next band starts at the first budget where the test fails, with prices that suit it.
"""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.analysis.pareto.nemhauser_ullmann import by_lists
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import SUM_ROUNDING

_EASY_STATES, _HARD_STATES = 1_000, 4_000  # at the end of a pass: fewer widen the next band, and more narrow it


def by_bands(scores: Sequence[Floats], usages: Sequence[Floats], spare: Floats, whole: bool, run: Run) -> Ints:
    """[group, point]: the options of every point that is undominated in score and in the first resource.

    Uses are at most `spare` in all, and whole numbers if `whole`. Scores must be finite, and 0 or more.
    """
    flat = Knapsack.of(scores, usages, spare.tolist())
    limits = np.minimum(spare, sum(usage.max(axis=0) for usage in usages))
    found, width = [np.zeros((len(scores), 0), dtype=np.int64)], 0.0
    while limits[0] >= 0:
        relaxation = relax(Knapsack(flat.starts, flat.value, flat.weight, limits.copy()), run)
        if relaxation.bound == math.inf:
            break
        prices, reduced = relaxation.prices, relaxation.reduced
        least = math.fsum(flat.least(flat.value + prices @ flat.weight).tolist())
        widest = float(-flat.least(-reduced).sum())
        nearest = np.sort(reduced[reduced > SUM_ROUNDING * least])
        width = width or (float(nearest[: flat.groups // 4 + 1][-1]) if len(nearest) else widest)
        before = limits[0]
        while limits[0] == before:
            score, use, options, states = _within(flat, reduced, limits, prices, width + SUM_ROUNDING * least, run)
            # From the dearest down, each point that passes the test is proven, and the budget moves under it.
            k = len(score)
            while k and (width >= widest or score[k - 1] + prices @ limits - least <= width):
                k -= 1
                limits[0] = use[k] - 1 if whole else np.nextafter(use[k] * (1 - SUM_ROUNDING), -1)
            found.append(options[:, k:])
            if width >= widest:
                return np.hstack(found)
            if limits[0] == before:  # none passed, so the pass is repeated with a larger width
                needed = score[-1] + prices @ limits - least if k else math.inf
                width = min(max(2 * width, nearest[0] if len(nearest) else widest), 1.1 * needed)
        if states < _EASY_STATES:
            width *= 1.3
        elif states > _HARD_STATES:
            width *= 0.7
    return np.hstack(found)


def _within(
    flat: Knapsack, reduced: Floats, limits: Floats, prices: Floats, width: float, run: Run
) -> tuple[Floats, Floats, Ints, int]:
    """One pass, which keeps the excesses up to `width`.

    Returns the score, the first use and the options of its undominated points, by rising use, and the number of
    its states.
    """
    kept = np.flatnonzero(reduced <= width)
    groups = np.split(kept, np.searchsorted(kept, flat.starts[1:-1]))
    options = np.array([group[0] for group in groups])
    is_open = np.array([len(group) > 1 for group in groups])
    settled = options[~is_open]
    # Groups whose choice costs most come first, which keeps the states few for longest.
    order = sorted(np.flatnonzero(is_open).tolist(), key=lambda i: -np.partition(reduced[groups[i]], 1)[1])
    scores = [flat.value[settled].sum(keepdims=True), *(flat.value[groups[i]] for i in order)]
    usages = [flat.weight[:, settled].sum(axis=1)[None], *(flat.weight[:, groups[i]].T for i in order)]
    score, usage, trace = by_lists(scores, usages, limits, run, prices, width)
    rows = undominated(np.column_stack([usage[:, 0], score]))
    taken = np.repeat(options[:, None], len(rows), axis=1)
    for i, picks in zip(order, trace(rows)[1:], strict=True):
        taken[i] = groups[i][picks]
    return score[rows], usage[rows, 0], taken - flat.starts[:-1, None], len(score)
