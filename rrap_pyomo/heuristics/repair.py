"""Greedy repair of a Lagrangian solution until it fits, and then 1-exchange local search."""

import numpy as np

from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import Relaxation
from rrap_pyomo.reliability.chance import Ints

_FIRST_MOVES = 1_500  # options of least reduced cost, beside those of the relaxation


def repaired(knapsack: Knapsack, relaxation: Relaxation, run: Run) -> Ints | None:
    """Picks that fit, or None. Options of low reduced cost are tried first, and all of them only if those fail."""
    reduced, size = relaxation.reduced, knapsack.groups + _FIRST_MOVES
    while True:
        near = reduced <= (np.partition(reduced, size)[size] if size < len(reduced) else np.inf)
        options = np.flatnonzero(near)
        small = knapsack.restricted(near)
        picks = _made_to_fit(small, relaxation, options, run)
        if picks is not None:
            return options[_improved(small, picks, run)]
        if size >= len(reduced) or run.expired():
            return None
        size *= 8


def _made_to_fit(knapsack: Knapsack, relaxation: Relaxation, options: Ints, run: Run) -> Ints | None:
    """Take the change with the least rise in reduced cost per overfill removed, until none is left."""
    picks, reduced = np.searchsorted(options, relaxation.picks), relaxation.reduced[options]
    weight, owner = knapsack.weight, knapsack.owner
    share = 1 / np.where(knapsack.capacity > 0, knapsack.capacity, 1.0)
    while True:
        over = weight[:, picks].sum(axis=1) - knapsack.capacity
        if not (over > 0).any():
            return picks
        held = picks[owner]
        left = share @ np.maximum(over[:, None] + (weight - weight[:, held]), 0)
        removed = share @ np.maximum(over, 0) * (1 - 1e-9) - left
        helpful = np.flatnonzero(removed > 0)
        if not len(helpful) or run.expired():
            return None
        with np.errstate(over="ignore"):
            move = helpful[((reduced - reduced[held])[helpful] / removed[helpful]).argmin()]
        picks[owner[move]] = move


def _improved(knapsack: Knapsack, picks: Ints, run: Run) -> Ints:
    """Make the single change of option that fits and gains most, until none gains."""
    weight, owner = knapsack.weight, knapsack.owner
    while not run.expired():
        held = picks[owner]
        slack = knapsack.capacity - weight[:, picks].sum(axis=1)
        fits = (weight - weight[:, held] <= slack[:, None]).all(axis=0)
        gain = np.where(fits, knapsack.value[held] - knapsack.value, 0)
        move = gain.argmax()
        if gain[move] <= 0:
            break
        picks[owner[move]] = move
    return picks
