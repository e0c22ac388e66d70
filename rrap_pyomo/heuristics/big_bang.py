"""Big Bang-Big Crunch search, with one population or with several, as Singh and Kumar apply it to redundancy."""

from collections.abc import Callable
from itertools import count, islice
from typing import Annotated, Literal

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import Encoding
from rrap_pyomo.heuristics.black_box.local_search import polished, ranking
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.heuristics.parameters import Between
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import NEGLIGIBLE

_MOST_CELLS = 30_000_000  # candidates times variables, in one iteration
_POLISHED_AT, _RESUMED_AT = 6, 3  # values of k; past the first, the radius seldom changes a whole number
_PENALTY_POWER = 50  # a violation of 1.4% doubles a candidate's cost

Size = Annotated[int, Between(2, 1_000_000)]
Iterations = Annotated[int, Between(1, 10**9)] | None
Radius = Annotated[float, Between(0, 1_000)]
Centre = Literal["best", "mass"]


def bbbc(
    box: BlackBox,
    rng: np.random.Generator,
    start: Floats | None = None,
    begin: Callable[[int], None] | None = None,
    *,
    size: Size = 200,
    iterations: Iterations = 100,
    centre: Centre = "best",
    radius: Radius = 1.0,
    polish: bool = False,
    encoding: Encoding | None = None,
) -> Floats:
    """`pbbbc` with one population."""
    return pbbbc(
        box,
        rng,
        start,
        begin,
        populations=1,
        size=size,
        iterations=iterations,
        centre=centre,
        radius=radius,
        polish=polish,
    )


def pbbbc(
    box: BlackBox,
    rng: np.random.Generator,
    start: Floats | None = None,
    begin: Callable[[int], None] | None = None,
    *,
    populations: Annotated[int, Between(1, 10_000)] = 5,
    size: Size = 40,
    iterations: Iterations = 100,
    centre: Centre = "best",
    radius: Radius = 1.0,
    sharing: Annotated[float, Between(0, 1)] = 0.1,
    polish: bool = False,
    encoding: Encoding | None = None,
) -> Floats:
    """The best point found. Each iteration k crunches every population to a centre, and scatters it again:

        centre = the best candidate, or sum of (x / f) / sum of (1 / f), with f the cost of x
        each gene of a centre is replaced by the global best's, with probability `sharing`
        x = centre + radius (upper - lower) z / k,    z standard normal

    With `polish`, whenever k reaches 6 each population's best is repaired and locally improved, and k goes back to 3.
    With `iterations` None, it runs until the box raises. `encoding` is for the caller that makes the box.
    `start` joins the first population, and `begin` is told the number of each iteration.
    """
    shape = (populations, size, len(box.lower))
    _check_memory(shape)
    # Rounding gives the ends of an integer's range as much room as the values between.
    margin = np.where(box.integer, 0.499, 0.0)
    low, high, reach = box.lower - margin, box.upper + margin, radius * (box.upper - box.lower)
    points = rng.uniform(low, high, shape)
    if start is not None:
        points[0, 0] = start
    best, k = points[0, 0], 0
    best_rank: tuple[float, ...] = (np.inf, np.inf, np.inf)
    for iteration in islice(count(1), iterations):
        if begin:
            begin(iteration)
        k += 1
        scores = box.score(points.reshape(-1, shape[2]))
        leaders, ranks = _leaders(points, scores)
        is_polished = polish and (k == _POLISHED_AT or iteration == iterations)
        if is_polished:
            k = _RESUMED_AT
            for p in range(populations):
                leaders[p], ranks[p] = polished(box, leaders[p], rng)
        if min(ranks) <= best_rank:
            best_rank = min(ranks)
            best = leaders[ranks.index(best_rank)].copy()

        # The big crunch
        centres = leaders if centre == "best" or is_polished else _centres_of_mass(points, scores)
        is_shared = rng.random(centres.shape) < (sharing if populations > 1 else 0.0)
        centres = np.where(is_shared, best, centres)

        # The big bang
        points = rng.standard_normal(shape)
        points *= reach / k
        points += centres[:, None]
        np.clip(points, low, high, out=points)
        if centre == "best" and not is_polished:
            points[:, 0] = centres  # so that no population loses its best
    return np.where(box.integer, np.rint(best), best)


def _check_memory(shape: tuple[int, int, int]) -> None:
    populations, size, variables = shape
    if populations * size * variables > _MOST_CELLS:
        raise InputError(
            f"{populations * size:,} candidates of {variables:,} variables would not fit in memory "
            f"(the limit is {_MOST_CELLS:,} numbers).",
            "Lower size or populations, set max_units, or use encoding=counts.",
        )


def _leaders(points: Floats, scores: Scores) -> tuple[Floats, list[tuple[float, ...]]]:
    """The best candidate of each population, and its `ranking`. `points` is [population, candidate, variable]."""
    keys = ranking(scores).reshape(3, *points.shape[:2])
    populations, fittest = np.arange(len(points)), np.lexsort(keys[::-1])[:, 0]
    return points[populations, fittest], list(map(tuple, keys[:, populations, fittest].T))


def _centres_of_mass(points: Floats, scores: Scores) -> Floats:
    """Each population's mean point, weighted by 1 / f.

    The cost f is the objective, or for an infeasible candidate the worst feasible one's times (1 + violation)^50.
    """
    objective = np.nan_to_num(scores.objective, nan=1e100).clip(NEGLIGIBLE, 1e100).reshape(points.shape[:2])
    violation = scores.violation.reshape(points.shape[:2])
    worst = np.where(violation == 0, objective, NEGLIGIBLE).max(axis=1, keepdims=True)
    log_cost = np.log(np.where(violation == 0, objective, worst)) + _PENALTY_POWER * np.log1p(violation)
    mass = np.exp(log_cost.min(axis=1, keepdims=True) - log_cost)
    return np.asarray(np.einsum("pc,pcv->pv", mass, points) / mass.sum(axis=1, keepdims=True))
