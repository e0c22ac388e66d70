"""Repair and local search on a black box. All that it learns of a design it learns from `Box.score`."""

import numpy as np

from rrap_pyomo.problem.box import Box
from rrap_pyomo.problem.box_scores import Scores
from rrap_pyomo.reliability.chance import Floats, Ints

_MOST_MOVES = 300
_MOST_PAIRS_SCORED = 48
_MOST_CELLS = 2_000_000
_MOST_ROUNDS = 200
_REAL_STEPS = np.array([1, 0.5, 0.25, 0.125])
_FINEST_STEP = 1e-5
_HUGE = 1e100


def ranking(scores: Scores) -> Floats:
    """[key, design], least first: the violation, then the objective, then -ln R."""
    return np.stack([scores.violation, np.fmin(scores.objective, np.inf), scores.loss])


def polished(box: Box, x: Floats, rng: np.random.Generator) -> tuple[Floats, tuple[float, ...]]:
    """A point at least as good as x that no move or promising pair of moves improves, and its ranking.

    Each round scores single moves, adds up their effects to guess at combinations, and scores the best guesses.
    """
    x = np.where(box.integer, np.rint(x), x)
    here, step = box.score(x), 0.1
    for _ in range(_MOST_ROUNDS):
        rank = tuple(ranking(here)[:, 0])
        moves = _moves(box, x, step, rng)
        if not len(moves):
            break
        singles = box.score(_moved(box, x, moves))
        guesses = [*_runs(moves, here, singles), *_pairs(box, moves, here, singles)]
        if guesses:
            combined = box.score(_moved(box, x, np.array(guesses)))
            moves, singles = (
                np.vstack([moves, *guesses]),
                Scores(*map(np.concatenate, zip(singles, combined, strict=True))),
            )
        keys = ranking(singles)
        best = np.lexsort(keys[::-1])[0]
        if tuple(keys[:, best]) < rank:
            x, here = _moved(box, x, moves[best]), Scores(*(column[best : best + 1] for column in singles))
        elif box.integer.all() or (step := step / 8) < _FINEST_STEP:
            break
    return x, tuple(ranking(here)[:, 0])


def _moved(box: Box, x: Floats, moves: Floats) -> Floats:
    return np.clip(x + moves, box.lower, box.upper)


def _moves(box: Box, x: Floats, step: float, rng: np.random.Generator) -> Floats:
    """[move, variable]: add, remove or swap a unit, change a strategy, or shift a unit reliability.

    Where there are many, a random sample.
    """
    owner = box._owner
    whole, real = np.flatnonzero(box.integer), np.flatnonzero(~box.integer)
    shifts = np.outer((box.upper - box.lower)[real], step * np.concatenate([_REAL_STEPS, -_REAL_STEPS]))
    # A move adds `amount` to the variable `to`, and takes it from `source` unless that is -1.
    to, amount = [np.repeat(real, shifts.shape[1])], [shifts.ravel()]
    if box.encoding == "slots":
        _, unlike = np.unique(owner * (box.upper.max() + 1) + x[: len(owner)], return_index=True)
        variables, values = _spread(np.concatenate([unlike, whole[len(owner) :]]), box.upper + 1)
        to, amount, sources = [*to, variables], [*amount, values - x[variables]], []
    else:
        held, offsets = _spread(np.flatnonzero(x[: len(owner)]), np.bincount(owner)[owner])
        others = np.searchsorted(owner, owner[held]) + offsets
        held, others = held[held != others], others[held != others]
        several = x[held] > 1
        to += [whole, whole, others, others[several]]
        amount += [np.ones(len(whole)), -np.ones(len(whole)), np.ones(len(held)), x[held[several]]]
        sources = [held, held[several]]
    variable, change = np.concatenate(to), np.concatenate(amount)
    source = np.concatenate([np.full(len(variable) - sum(map(len, sources)), -1), *sources])
    useful = np.flatnonzero(np.clip(x[variable] + change, box.lower[variable], box.upper[variable]) != x[variable])
    if len(useful) > (most := max(16, min(_MOST_MOVES, _MOST_CELLS // len(x)))):
        useful = rng.choice(useful, most, replace=False)
    moves = np.zeros((len(useful), len(x) + 1))
    moves[np.arange(len(useful)), source[useful]] = -change[useful]
    moves[np.arange(len(useful)), variable[useful]] = change[useful]
    return moves[:, :-1]


def _spread(variables: Ints, sizes: Floats | Ints) -> tuple[Ints, Ints]:
    """Each variable beside each of 0, 1, ..., its size - 1."""
    repeats = sizes[variables].astype(np.int64)
    return np.repeat(variables, repeats), np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)


def _runs(moves: Floats, here: Scores, singles: Scores) -> list[Floats]:
    """The best 2, 3, 4, 6, ... moves at once. To repair, the best are those that cost least per violation removed."""
    harm = np.fmin(singles.objective, _HUGE) - np.fmin(here.objective, _HUGE)
    if here.violation[0] > 0:
        relief = here.violation - singles.violation
        helping = np.flatnonzero(relief > 0)
        order = helping[np.argsort(harm[helping] / relief[helping])]
    else:
        helping = np.flatnonzero((harm < 0) & (singles.violation == 0))
        order = helping[np.argsort(harm[helping])]
    total, runs, taken = np.zeros(moves.shape[1]), [], 0
    for move in moves[order]:
        if not total[move != 0].any():
            total, taken = total + move, taken + 1
            if taken > 1 and taken >= 1.5 ** (len(runs) + 1):
                runs.append(total)
    return runs


def _pairs(box: Box, moves: Floats, here: Scores, singles: Scores) -> list[Floats]:
    """The pairs of moves that would be feasible and best if their effects added up."""
    system = box.system

    def added(after: Floats, before: Floats) -> Floats:
        after = np.fmin(after, _HUGE)
        return np.asarray(after[:, None] + (after - np.fmin(before, _HUGE)))

    objective = added(singles.objective, here.objective)
    wanted = np.tri(len(moves), k=-1, dtype=bool)
    if here.violation[0] == 0:
        wanted &= objective < here.objective if system.target is None else objective <= here.objective
    if system.target:
        wanted &= added(singles.loss, here.loss) <= system.target.most_loss
    for j, resource in enumerate(system.resources):
        if resource.limit < np.inf:
            wanted &= added(singles.usage[:, j], here.usage[:, j]) <= resource.ceiling
    first, second = np.nonzero(wanted)
    place = box._subsystem_of[np.abs(moves).argmax(axis=1)]
    apart = place[first] != place[second]
    first, second = first[apart], second[apart]
    best = np.argsort(objective[first, second])[:_MOST_PAIRS_SCORED]
    return list(moves[first[best]] + moves[second[best]])
