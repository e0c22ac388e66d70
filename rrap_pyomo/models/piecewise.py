"""The formulation `piecewise`: integer unit counts, and each subsystem's loss above linear pieces.

Each loss variable runs from 0 to ROW_SIZE in a unit of its own, so that a solver resolves it at any magnitude.
"""

import math
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.models.scaling import ROW_SIZE, dot
from rrap_pyomo.models.scope import WIDEST_RANGE, Candidates, Scope
from rrap_pyomo.presolve.unit_totals import MOST_LOSS, Total, mirrored, mix_loss
from rrap_pyomo.problem.design import Configuration
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.tolerances import HEADROOM, NEGLIGIBLE, SMALLEST_ENTRY


def add_count_chords(block: Any, scope: Scope) -> None:
    """One part, whose loss l is convex in the count. At whole counts the chords are exact.

    count_range    least <= units[s] <= most
    above_chord    chord_loss[s] >= l(n) + (l(n + 1) - l(n)) (units[s] - n)    for each count n
    """
    convex = scope.convex
    units = {s: block.units[s, each.subsystem.parts[0].name] for s, each in convex.items()}
    losses = {s: _count_losses(each) for s, each in convex.items()}
    block.chord_loss = pyo.Var(list(convex), bounds=(0, ROW_SIZE), doc="A subsystem's loss, scaled")

    @block.Constraint(list(convex), doc="The counts that a subsystem can have")
    def count_range(b: Any, s: str) -> Any:
        return min(losses[s]), units[s], max(losses[s])

    @block.Constraint([(s, n) for s in convex for n in list(losses[s])[:-1]], doc="The loss lies above each chord")
    def above_chord(b: Any, s: str, n: int) -> Any:
        loss, slope = losses[s][n], losses[s][n + 1] - losses[s][n]
        if abs(slope) < SMALLEST_ENTRY:  # a solver would take it for 0, and the least loss is under every chord
            first = n == min(losses[s]) or abs(loss - losses[s][n - 1]) >= SMALLEST_ENTRY
            return b.chord_loss[s] >= min(losses[s].values()) if first else pyo.Constraint.Skip
        return b.chord_loss[s] >= loss + slope * (units[s] - n)


def _chord_unit(candidates: Candidates) -> float:
    """The loss that one unit of `chord_loss` stands for."""
    return max(float(candidates.losses.max()), NEGLIGIBLE) * HEADROOM / ROW_SIZE


def _count_losses(candidates: Candidates) -> dict[int, float]:
    """The loss at each count, in the units of `chord_loss`."""
    losses = candidates.losses[:, 0] / _chord_unit(candidates)
    return dict(zip(candidates.options.counts[:, 0].tolist(), losses.tolist(), strict=True))


def add_totals(block: Any, scope: Scope) -> None:
    """Mixed parts in parallel. total_is[s, k] says that there are k units in all, of which share[s, k, p] are p.

        one_total      sum over k of total_is[s, k] = 1
        total_size     sum over p of share[s, k, p] = k total_is[s, k]
        share_cap      share[s, k, p] <= cap[k, p] total_is[s, k]
        mixed_count    units[s, p] = sum over k of share[s, k, p]

    Large totals go together in ranges, each named by its least. With one range, the counts are its shares.
    Tangents for each total alone keep the relaxation from buying a fraction of a unit, which makes it quick.
    """
    mixed, totals = scope.mixed, _totals(scope)
    split = [s for s, each in mixed.items() if len(each) != 1]
    shares = [(s, k, p) for s in split for k, *_ in mixed[s].totals for p in _parts(mixed[s], totals[s, k])]
    block.total_is = pyo.Var([(s, k) for s, k in totals if len(mixed[s]) > 1], domain=pyo.Binary, doc="1 for the total")
    block.share = pyo.Var(shares, domain=pyo.NonNegativeReals, doc="A part's units, if the total is this one")
    for (s, k, p), share in block.share.items():
        share.setub(totals[s, k].caps[mixed[s].parts[p]])

    @block.Constraint(split, doc="A subsystem has one total")
    def one_total(b: Any, s: str) -> Any:
        return sum([b.total_is[s, total.least] for total in mixed[s].totals] or [b.zero]) == 1

    @block.Constraint(list(totals), ["least", "most"], doc="The shares add up to the total")
    def total_size(b: Any, s: str, k: int, side: str) -> Any:
        held = sum(_shares(b, mixed[s], totals[s, k]) or [b.zero])
        taken, most = _taken(b, mixed[s], k), totals[s, k].most
        if side == "least":
            return pyo.Constraint.Skip if k in (0, most) else held >= k * taken
        if not most:
            return pyo.Constraint.Skip
        return held == k * taken if k == most else held <= most * taken

    @block.Constraint(shares, doc="A share is within its part's cap")
    def share_cap(b: Any, s: str, k: int, p: str) -> Any:
        cap = b.share[s, k, p].ub
        return b.share[s, k, p] <= cap * b.total_is[s, k] if cap < totals[s, k].most else pyo.Constraint.Skip

    @block.Constraint([(s, p) for s in split for p in mixed[s].parts], doc="A part's units are its shares")
    def mixed_count(b: Any, s: str, p: str) -> Any:
        return b.units[s, p] == sum(b.share[s, k, p] for k, *_ in mixed[s].totals if (s, k, p) in b.share)

    least = {(s, part.name): part.min_units for s, each in mixed.items() for part in each.subsystem.parts}

    @block.Constraint([row for row, units in least.items() if units], doc="The units that a part must have")
    def least_count(b: Any, s: str, p: str) -> Any:
        return b.units[s, p] >= least[s, p]


def add_tangents(block: Any, scope: Scope) -> None:
    """A mix has the gain g = sum over p of -ln q[p] share[p], and the convex loss f(g) = -ln(1 - e^-g).

        above_tangent    mix_loss[s, k] >= (f(t) - f'(t) t) total_is[s, k] + f'(t) g[s, k]    for each point t
        loss_if_taken    mix_loss[s, k] <= its bound x total_is[s, k]

    Tangents understate the loss between their points, so a search adds one at each mix that comes back.
    """
    mixed, totals = scope.mixed, _totals(scope)
    ranges = {(s, k): _loss_range(scope, mixed[s], total) for (s, k), total in totals.items()}
    bounds = {key: (0, ROW_SIZE if is_bounded else None) for key, (_, is_bounded, _) in ranges.items()}
    block.mix_loss = pyo.Var(list(totals), bounds=bounds, doc="A subsystem's loss at a total, scaled")
    points, slopes = {}, {}
    for (s, k), total in totals.items():
        highest, _, can_be_too_poor = ranges[s, k]
        wanted = {*total.points, min(highest, MOST_LOSS) if can_be_too_poor else total.high}
        resolved = (loss for loss in wanted if SMALLEST_ENTRY / ROW_SIZE <= loss / highest <= 1)
        points[s, k] = sorted(resolved, reverse=True)
        slopes[s, k] = _shares(block, mixed[s], total), list(compress(mixed[s].gains, total.caps))

    @block.Constraint(
        [(*key, t) for key in totals for t in range(len(points[key]))], doc="The loss is above each tangent"
    )
    def above_tangent(b: Any, s: str, k: int, t: int) -> Any:
        loss, unit, (shares, gains) = points[s, k][t], ranges[s, k][0] / ROW_SIZE, slopes[s, k]
        odds = math.expm1(loss)
        height = (loss + odds * mirrored(loss)) / unit
        # One unit need take the tangent no lower than 0, which also keeps a perfect part's coefficient finite.
        drops = [max(min(odds * gain / unit, height), SMALLEST_ENTRY) for gain in gains]
        fall = LinearExpression(constant=0, linear_coefs=[1, *drops], linear_vars=[b.mix_loss[s, k], *shares])
        return fall >= height * _taken(b, mixed[s], k)

    @block.Constraint([key for key in block.total_is if ranges[key][2]], doc="A mix that is too poor is left out")
    def loss_if_taken(b: Any, s: str, k: int) -> Any:
        return b.mix_loss[s, k] <= ROW_SIZE * b.total_is[s, k]


def _loss_range(scope: Scope, candidates: Candidates, total: Total) -> tuple[float, bool, bool]:
    """How to measure the loss of the mixes of one total.

    It returns the loss at which `mix_loss` is ROW_SIZE, whether that may be the variable's upper bound, and
    whether this bound cuts off mixes that are too poor to matter.
    """
    least_gain = min(compress(candidates.gains, total.caps), default=0.0)
    worst = mirrored(total.least * least_gain)
    top = candidates.highest_mix_loss
    highest = max(min((total.high if total.high < MOST_LOSS else worst) * HEADROOM, top), NEGLIGIBLE)
    if candidates.most_loss < math.inf:
        return highest, True, highest < worst
    widest = WIDEST_RANGE * max(scope.loss_size or 0.0, NEGLIGIBLE)
    return min(highest, widest), worst <= highest <= widest, False


def add_levels(block: Any, scope: Scope) -> None:
    """A formula may have any shape, so under one each count n of a mixed part takes a binary.

    one_level      sum over n of level[s, p, n] = 1
    level_count    units[s, p] = sum over n of n level[s, p, n]
    """
    counts = {(s, p): range(each.caps[at] + 1) for s, each in scope.mixed.items() for p, at in each.parts.items()}
    block.level = pyo.Var([(*row, n) for row in counts for n in counts[row]], domain=pyo.Binary, doc="1 for the count")

    @block.Constraint(list(counts), doc="A part has one count")
    def one_level(b: Any, s: str, p: str) -> Any:
        return sum(b.level[s, p, n] for n in counts[s, p]) == 1

    @block.Constraint(list(counts), doc="The units at that count")
    def level_count(b: Any, s: str, p: str) -> Any:
        return b.units[s, p] == sum(n * b.level[s, p, n] for n in counts[s, p])


def use_by_levels(block: Any, scope: Scope, s: str, resource: int) -> Any:
    """What a mixed subsystem uses of a resource that has a formula, as a sum over the levels of its parts."""
    subsystem, uses = scope.mixed[s].subsystem, []
    for part, cap in zip(subsystem.parts, scope.mixed[s].caps, strict=True):
        table = part_usage(scope.system, subsystem, part, np.arange(cap + 1))
        uses.append(dot(table[:, resource], [block.level[s, part.name, n] for n in range(cap + 1)]))
    return sum(uses)


def loss_above_pieces(block: Any, scope: Scope, s: str) -> Any:
    """-ln R of a subsystem that has chords or tangents."""
    each = scope.named[s]
    if s in scope.convex:
        return _chord_unit(each) * block.chord_loss[s]
    return sum(_loss_range(scope, each, total)[0] / ROW_SIZE * block.mix_loss[s, total.least] for total in each.totals)


def share_of_units(block: Any, scope: Scope, s: str, parts: Iterable[int]) -> Any:
    """An expression that is 0 if none of these parts has a unit, and otherwise lies above 0 and at most at 1."""
    each, names = scope.named[s], [scope.named[s].subsystem.parts[p].name for p in parts]
    if len(each.totals) < 2:
        most = min([sum(each.caps[p] for p in parts), *(total.most for total in each.totals)])
        return sum(block.units[s, p] for p in names) / max(most, 1)
    sizes = {total.least: min(total.most, sum(total.caps[p] for p in parts)) for total in each.totals}
    return sum(block.share[s, k, p] / sizes[k] for k in sizes for p in names if (s, k, p) in block.share)


def write_counts(block: Any, scope: Scope, s: str, choice: Configuration) -> bool:
    """Give the variables of an unlisted subsystem, other than `units`, the values that stand for a choice.

    It returns False if the model does not cover that choice.
    """
    each, counts = scope.named[s], choice.counts
    if s in scope.convex:
        losses = _count_losses(each)
        block.chord_loss[s].set_value(losses.get(counts[0], 0.0))
        return counts[0] in losses
    covered, loss = False, mix_loss(each.gains, counts)
    for total in each.totals:
        k, holds = total.least, total.least <= sum(counts) <= total.most
        covered |= holds and all(n <= cap for n, cap in zip(counts, total.caps, strict=True))
        if len(each) > 1:
            block.total_is[s, k].set_value(int(holds))
            for p in _parts(each, total):
                block.share[s, k, p].set_value(counts[each.parts[p]] if holds else 0, skip_validation=True)
        if scope.loss_size is not None:
            scaled = min(loss, MOST_LOSS) / _loss_range(scope, each, total)[0] * ROW_SIZE if holds else 0.0
            block.mix_loss[s, k].set_value(min(scaled, block.mix_loss[s, k].ub or math.inf))
    if scope.system.has_formulas:
        for p, at in each.parts.items():
            for n in range(each.caps[at] + 1):
                block.level[s, p, n].set_value(int(n == counts[at]))
    return covered


def _totals(scope: Scope) -> dict[tuple[str, int], Total]:
    return {(s, total.least): total for s, each in scope.mixed.items() for total in each.totals}


def _parts(candidates: Candidates, total: Total) -> list[str]:
    return [p for p, cap in zip(candidates.parts, total.caps, strict=True) if cap]


def _taken(block: Any, candidates: Candidates, k: int) -> Any:
    """1 if the subsystem has the total k: a binary, unless there is no other total."""
    return block.total_is[candidates.subsystem.name, k] if len(candidates) > 1 else 1


def _shares(block: Any, candidates: Candidates, total: Total) -> list[Any]:
    """The variables that count each part's units at this total."""
    s, parts = candidates.subsystem.name, _parts(candidates, total)
    return [block.share[s, total.least, p] if len(candidates) > 1 else block.units[s, p] for p in parts]
