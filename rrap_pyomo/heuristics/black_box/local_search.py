"""Best-improvement local search on a black box, with repair. It sees designs only through `BlackBox.score`."""

from collections.abc import Callable

import numpy as np

from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_MOST_MOVES = 300  # scored in a round; the guesses at pairs grow with its square
_MOST_PAIRS_SCORED = 48  # of the best guesses
_MOST_CELLS = 2_000_000  # moves times variables
_MOST_ROUNDS = 200  # a large system goes on at the next polish
_REAL_STEPS = np.array([1, 0.5, 0.25, 0.125])  # shares of the step that a real variable tries
_WHOLE_STEPS = np.array([1, 0, 0, 0])  # a step of 0 changes nothing, and is left out
_FINEST_STEP = 1e-5  # of a real variable's range
_HUGE = 1e100  # stands for inf in differences


def ranking(scores: Scores) -> Floats:
    """[key, design], least first: the violation, then the objective, then -ln R."""
    return np.stack([scores.violation, np.fmin(scores.objective, np.inf), scores.loss])


def polished(box: BlackBox, x: Floats, rng: np.random.Generator) -> tuple[Floats, tuple[float, ...]]:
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
        guesses = [*_bundles(moves, here, singles), *_pairs(box, moves, here, singles)]
        if guesses:
            combined = box.score(_moved(box, x, np.array(guesses)))
            moves = np.vstack([moves, *guesses])
            singles = Scores(*map(np.concatenate, zip(singles, combined, strict=True)))
        keys = ranking(singles)
        best = np.lexsort(keys[::-1])[0]
        if tuple(keys[:, best]) < rank:
            x, here = _moved(box, x, moves[best]), Scores(*(column[best : best + 1] for column in singles))
            continue
        step /= 8
        if box.integer.all() or step < _FINEST_STEP:
            break
    return x, tuple(ranking(here)[:, 0])


def _moved(box: BlackBox, x: Floats, moves: Floats) -> Floats:
    return np.clip(x + moves, box.lower, box.upper)


def _moves(box: BlackBox, x: Floats, step: float, rng: np.random.Generator) -> Floats:
    """[move, variable]: changes of units, of a decision or of a unit reliability. Where there are many, a sample."""
    most = max(16, min(_MOST_MOVES, _MOST_CELLS // len(x)))

    def sample(useful: Bools) -> Ints:
        found = np.flatnonzero(useful)
        return found if len(found) <= most else rng.choice(found, most, replace=False)

    swaps = _slot_swaps if box.encoding == "slots" else _count_swaps
    moves = np.vstack([_shifts(box, x, step, sample), swaps(box, x, sample)])
    return moves[sample(np.ones(len(moves), dtype=bool))]


def _shifts(box: BlackBox, x: Floats, step: float, sample: Callable[[Bools], Ints]) -> Floats:
    """Each whole variable but a slot goes up and down by 1, and each real one by several shares of `step`."""
    first = len(box.variables.units.leaf_of) if box.encoding == "slots" else 0
    spans = (box.upper - box.lower)[first:, None]
    sizes = np.where(box.integer[first:, None], _WHOLE_STEPS, spans * step * _REAL_STEPS)
    variable, shift = np.repeat(np.arange(first, len(x)), 2 * len(_REAL_STEPS)), np.hstack([sizes, -sizes]).ravel()
    taken = sample(np.clip(x[variable] + shift, box.lower[variable], box.upper[variable]) != x[variable])
    shifts = np.zeros((len(taken), len(x)))
    shifts[np.arange(len(taken)), variable[taken]] = shift[taken]
    return shifts


def _count_swaps(box: BlackBox, x: Floats, sample: Callable[[Bools], Ints]) -> Floats:
    """One unit of a part, or all of them, become another part of the subsystem."""
    owner = box.variables.units.leaf_of
    old, offsets = _spread(np.flatnonzero(x[: len(owner)]), np.bincount(owner)[owner])
    new = np.searchsorted(owner, owner[old]) + offsets
    units = np.concatenate([np.ones(len(old)), np.where(x[old] > 1, x[old], 0)])
    old, new = np.tile(old, 2), np.tile(new, 2)
    taken = sample((old != new) & (units > 0) & (x[new] < box.upper[new]))
    moves, rows = np.zeros((len(taken), len(x))), np.arange(len(taken))
    moves[rows, old[taken]], moves[rows, new[taken]] = -units[taken], units[taken]
    return moves


def _slot_swaps(box: BlackBox, x: Floats, sample: Callable[[Bools], Ints]) -> Floats:
    """One slot takes another value, or all the slots of a subsystem that hold one part take another part."""
    leaf_of = box.variables.units.leaf_of
    # Slots of one subsystem that hold the same value are alike, so the first of each such group stands for all.
    group_key = leaf_of * (box.upper.max() + 1) + x[: len(leaf_of)]
    _, firsts, sizes = np.unique(group_key, return_index=True, return_counts=True)
    group, value = _spread(np.arange(len(firsts)), box.upper[firsts] + 1)
    slot = firsts[group]
    alone = value != x[slot]
    together = alone & (sizes[group] > 1) & (value > 0) & (x[slot] > 0)
    moves_group, taken = np.divmod(sample(np.concatenate([alone, together])), len(slot))
    slot, value = slot[taken, None], value[taken, None]
    is_changed = np.where(moves_group[:, None], group_key == group_key[slot], np.arange(len(leaf_of)) == slot)
    moves = np.zeros((len(taken), len(x)))
    moves[:, : len(leaf_of)] = np.where(is_changed, value - x[slot], 0)
    return moves


def _spread(variables: Ints, sizes: Floats | Ints) -> tuple[Ints, Ints]:
    """Each variable repeated as often as its size, and beside it the numbers 0, 1, ..., that size - 1."""
    repeats = sizes[variables].astype(np.int64)
    return np.repeat(variables, repeats), np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)


def _bundles(moves: Floats, here: Scores, singles: Scores) -> list[Floats]:
    """The best 2, 3, 4, 6, ... moves at once, of those that change different variables.

    At an infeasible point, the best moves are those that cost least for the violation that they remove.
    """
    harm = np.fmin(singles.objective, _HUGE) - np.fmin(here.objective, _HUGE)
    if here.violation[0] > 0:
        relief = here.violation - singles.violation
        helping = np.flatnonzero(relief > 0)
        order = helping[np.argsort(harm[helping] / relief[helping])]
    else:
        helping = np.flatnonzero((harm < 0) & (singles.violation == 0))
        order = helping[np.argsort(harm[helping])]
    bundles: list[Floats] = []
    total, taken = np.zeros(moves.shape[1]), 0
    for move in moves[order]:
        if not total[move != 0].any():
            total, taken = total + move, taken + 1
            if taken > 1 and taken >= 1.5 ** (len(bundles) + 1):
                bundles.append(total)
    return bundles


def _pairs(box: BlackBox, moves: Floats, here: Scores, singles: Scores) -> list[Floats]:
    """The pairs of moves that would be feasible and best if their effects added up."""
    system = box.system

    def added(after: Floats, before: Floats) -> Floats:
        after = np.fmin(after, _HUGE)
        return np.asarray(after[:, None] + (after - np.fmin(before, _HUGE)))

    objective = added(singles.objective, here.objective)
    wanted = np.tri(len(moves), k=-1, dtype=bool)
    if here.violation[0] == 0:
        wanted &= objective < here.objective if system.minimised is None else objective <= here.objective
    if system.minimises:
        wanted &= added(singles.loss, here.loss) <= system.most_loss
    for j, resource in enumerate(system.resources):
        if resource.limit < np.inf:
            wanted &= added(singles.usage[:, j], here.usage[:, j]) <= resource.ceiling
    first, second = np.nonzero(wanted)
    place = box.variables.leaf_of[np.abs(moves).argmax(axis=1)]
    apart = place[first] != place[second]
    first, second = first[apart], second[apart]
    best = np.argsort(objective[first, second])[:_MOST_PAIRS_SCORED]
    return list(moves[first[best]] + moves[second[best]])
