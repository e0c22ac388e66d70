"""Piecewise-linear underestimators: ranges of r cut into pieces, each with a line proven to lie under each curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrap_pyomo.presolve.ranges.curves import Curves, complements
from rrap_pyomo.problem.expressions.derivatives import Sloped, enclose_with_slope
from rrap_pyomo.problem.expressions.interval import Interval, enclose
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of
from rrap_pyomo.tolerances import CURVE_ROUNDING, KIND_ROUNDING, NEGLIGIBLE, ROUNDING, SLOPE_ROUNDING

_WIDEST_LOGIT = 37.0  # beyond it, r is 1 in floats
_SECANT = 1e-5  # in ln h: a shorter one has more rounding error, and a longer one falls further short of the tangent
_BATCH = 4_000  # first pieces measured between looks at the clock


@dataclass(frozen=True)
class Pieces:
    """Intervals of r, in order of option and then of r. An option with no range is one piece of no width.

    At a share t of the way along a piece, each column is at least (1 - t) lower[0] + t lower[1]. Since these
    bounds are straight lines, any priced sum of them is least at one of the piece's ends. Their error falls with
    the square of the piece's width, or under a user's own model with the width itself.
    """

    option: Ints
    owner: Ints
    ends: Floats  # [end, piece]: r
    lower: Floats  # [column, end, piece]; a loss may be inf
    probes: Floats  # [end, piece]: the ends, or the middle in place of one where a formula is undefined
    exact: Floats  # [column, end, piece]: the curves themselves at the probes

    def __len__(self) -> int:
        return len(self.option)

    def __getitem__(self, kept: Ints | Bools) -> "Pieces":
        at = np.flatnonzero(kept) if kept.dtype == bool else kept
        return Pieces(*(array.take(at, axis=-1) for array in self.arrays()))

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.option, self.owner, self.ends, self.lower, self.probes, self.exact

    @cached_property
    def starts(self) -> Ints:
        """The first piece of each subsystem that has one."""
        return first_of_runs(self.owner)

    @cached_property
    def stretch(self) -> Ints:
        """[piece]: the number of its stretch, which it shares with the pieces of its option that join it end to end."""
        breaks = (self.option[1:] != self.option[:-1]) | (self.ends[0, 1:] > np.nextafter(self.ends[1, :-1], 2))
        return np.concatenate([[0], np.cumsum(breaks)])

    def box(self, options: Ints) -> Floats:
        """[end, option]: the range of r that the probes of these options cover."""
        first, last = np.searchsorted(self.option, [options, options + 1])
        return np.array([self.probes[0, first], self.probes[1, last - 1]])

    @property
    def divisible(self) -> Bools:
        return self.ends[0] < self.ends[1]

    def least(self, values: Floats) -> Floats:
        """[..., subsystem]: the least value over each subsystem's pieces, of values given as [..., end, piece]."""
        return np.minimum.reduceat(values.min(axis=-2), self.starts, axis=-1)


def first_of_runs(labels: Ints) -> Ints:
    """The position at which each run of equal labels begins."""
    is_first = np.ones(len(labels), dtype=bool)
    is_first[1:] = labels[1:] != labels[:-1]
    return np.flatnonzero(is_first)


def first_pieces(curves: Curves, parts: int) -> Pieces:
    """The range of each option, cut into this many pieces."""
    options, ends = divide(curves.span, parts)
    batches = []
    for some in np.array_split(np.arange(len(options)), 1 + len(options) // _BATCH):
        curves.run.check()
        batches.append(_measured(curves, options[some], curves.owner[options[some]], ends[:, some]))
    return _merged(batches)


def split(curves: Curves, pieces: Pieces, chosen: Bools, parts: int) -> Pieces:
    """The pieces, with each chosen one cut into this many."""
    sources, ends = divide(pieces.ends[:, chosen], parts)
    finer = _measured(curves, pieces.option[chosen][sources], pieces.owner[chosen][sources], ends)
    return _merged([pieces[~chosen], finer])


def _merged(sets: Sequence[Pieces]) -> Pieces:
    joined = Pieces(*(np.concatenate(field, axis=-1) for field in zip(*map(Pieces.arrays, sets), strict=True)))
    return joined[np.lexsort((joined.ends[1], joined.ends[0], joined.option))]


def logit(r: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.clip(np.log(r) - np.log1p(-r), -700, _WIDEST_LOGIT)


def from_logit(z: Floats) -> Floats:
    odds = np.exp(-np.abs(z))
    smaller = odds / (1 + odds)
    return np.where(z > 0, 1 - smaller, smaller)


def divide(ends: Floats, parts: int) -> tuple[Ints, Floats]:
    """Cut each interval of `ends`, given as [end, interval], into parts. Return each part's interval, and its ends.

    The parts are equal in ln(r / (1 - r)), so they shrink towards 0 and 1. An interval between two adjacent
    floats becomes its two ends, each a piece of no width.
    """
    (low, high), shares = ends[:, :, None], np.arange(parts + 1) / parts
    first, last = logit(low), logit(high)
    first, last = np.where(low > 0, first, -_reach(-last)), np.where(high < 1, last, _reach(first))
    narrow = (high - low < 0.01 * np.minimum(low, 1 - high) + 1e-14 * high) | (last < -600)
    grid = np.where(narrow, low + (high - low) * shares, from_logit(first + (last - first) * shares))
    grid = np.maximum.accumulate(np.clip(grid, low, high), axis=1)
    grid[:, :1], grid[:, -1:] = low, high
    starts, stops = grid[:, :-1].copy(), grid[:, 1:].copy()
    kept = starts < stops
    # An interval with no float inside it keeps only its first and its last part, as its two ends.
    atoms = np.flatnonzero(np.nextafter(ends[0], 2) >= ends[1])
    kept[atoms] = False
    kept[atoms, -1], kept[atoms, 0] = ends[0, atoms] < ends[1, atoms], True
    starts[atoms, -1], stops[atoms, 0] = ends[1, atoms], ends[0, atoms]
    return np.nonzero(kept)[0], np.array([starts[kept], stops[kept]])


def _reach(other_end: Floats) -> Floats:
    """The logit to use for an end at r = 1, where it is infinite, given that of the interval's other end.

    It moves towards 1 slowly from one round to the next, since floats cannot evaluate a formula very near an end.
    """
    return np.where(other_end < 6, 9.0, np.where(other_end < 25, other_end + 3, np.minimum(2 * other_end, 700)))


def _measured(curves: Curves, options: Ints, owner: Ints, ends: Floats) -> Pieces:
    """The pieces with these ends, with the lines under their curves. A piece whose use is nowhere finite is dropped."""
    exact = curves.unpriced_at(np.array([options, options]), ends)
    lower = exact.copy()
    varying = np.flatnonzero(curves.varies[options])
    wide = varying[ends[0, varying] < ends[1, varying]]
    with np.errstate(all="ignore"):
        lower[0][:, varying] = _under_loss(curves, options[varying], ends[:, varying])
        for column in curves.formulas:
            lower[column][:, wide] = _under_use(curves, column, options[wide], ends[:, wide], exact[column][:, wide])
    exact, lower = curves.with_priced_loss(exact), curves.with_priced_loss(lower)
    probes, (end, undefined) = ends.copy(), np.nonzero(np.isinf(exact[1:]).any(axis=0))
    if len(undefined):
        probes[end, undefined] = ends[:, undefined].mean(axis=0)
        exact[:, end, undefined] = curves.at(options[undefined], probes[end, undefined])
    pieces = Pieces(options, owner, ends, np.maximum(lower, 0.0) * (1 - CURVE_ROUNDING), probes, exact)
    return pieces[np.flatnonzero(np.isfinite(lower[1:]).all(axis=(0, 1)))]


def _under_loss(curves: Curves, options: Ints, ends: Floats) -> Floats:
    """[end, piece]: a line under the loss. It starts from the high end of r, where the loss is least.

    For parallel units it is the tangent there, since their loss is convex in r. Of a user's own model we know at most
    that its loss falls as r rises, so its line is level. If even that is not known, the line is only a guess.
    """
    low, r = ends
    q, is_exact = complements(r)
    # A design's 1 - r is taken in decimal, which can be a little less.
    q = np.where(is_exact & (low == r), q, np.maximum(1 - r - np.spacing(r) / 2, 0.0))
    loss, units, is_own = curves.losses(options, q, r), curves.units[options], curves.is_own_model[options]
    fall = np.where(is_own, 0.0, units * q ** (units - 1) * np.exp(loss))
    if (others := ~curves.is_parallel[options] & ~is_own).any():
        fall[others] = _least_fall(curves, options[others], low[others], q[others], r[others], loss[others])
    if not curves.is_monotone:
        loss = np.minimum(loss, curves.losses(options, complements(low)[0], low))
    rise = fall * (r - low) * (1 - SLOPE_ROUNDING)
    return np.array([loss + np.where(np.isfinite(rise) & (rise > 0), rise, 0.0), loss])


def _least_fall(curves: Curves, options: Ints, low: Floats, q: Floats, r: Floats, loss: Floats) -> Floats:
    """For a built-in kind, a rate at which the loss is sure to rise as the unit reliability falls from r to `low`.

    With exponential lives of hazard h = -ln r and at most n units running, failures are a thinned Poisson stream of
    mean n h (uniformisation). So Q exp(n h) is a power series in h with no negative term, and its logarithm is convex
    in ln h. With s the slope of a secant of that which ends at h, and k that of the chord of the right side below,

        ln Q(h') - ln Q(h) >= s ln(h' / h) - n (h' - h) >= k (h' - h)    for each h' of the piece

    The loss is then at least -ln(1 - Q (r / r')^k), which is convex in r' if k >= 0. This is the slope of its tangent.
    """
    hazard, running = losses_of(q, r), curves.running[options]
    before = hazard * math.exp(-_SECANT)
    q_before = -np.expm1(-curves.losses(options, -np.expm1(-before), np.exp(-before)))
    gain = np.log(-np.expm1(-loss) / q_before) - running * hazard * math.expm1(-_SECANT) - KIND_ROUNDING
    width = losses_of(1 - low + np.spacing(low), low) * (1 + ROUNDING) - hazard
    chord = gain / _SECANT * np.log1p(width / hazard) / width - running
    return np.where(q_before > NEGLIGIBLE * 1e20, np.expm1(loss) * chord / r, 0.0)


def _under_use(curves: Curves, column: int, options: Ints, ends: Floats, exact: Floats) -> Floats:
    """[end, piece]: a line under a resource's formula, by the mean value theorem.

    It starts from the cheaper end, at the least slope that interval arithmetic allows over the piece. Where the
    formula may not be smooth, or that line is poor, it is level at the least value that the formula can have.
    """
    tree = curves.formulas[column].tree
    over = enclose_with_slope(tree, curves.names_at(column, options, Sloped.of(Interval(*ends))))
    # At a pole, floats can take a side that the rest of the piece does not.
    floor = np.maximum(np.minimum(over.value.low, exact.min(axis=0)), 0.0)
    from_low = exact[0] <= exact[1]
    anchor = np.where(from_low, ends[0], ends[1])
    there = enclose(tree, curves.names_at(column, options, Interval(anchor, anchor)), outward=True)
    near = there.low - (there.high - there.low)  # the second width allows for the floats' own error along the piece
    rise = np.where(from_low, over.slope.low, -over.slope.high) * (ends[1] - ends[0])
    far = near + rise - SLOPE_ROUNDING * np.abs(rise)
    is_better = over.regular & np.isfinite(far) & (np.minimum(near, far) >= 0) & (near + far > 2 * floor)
    return np.where(is_better, np.where(from_low, [near, far], [far, near]), floor)
