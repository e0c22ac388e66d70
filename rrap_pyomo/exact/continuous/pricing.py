"""Bounds on a set of pieces: from each row alone, and by Lagrangian relaxation with a linear programme's duals.

At any prices p >= 0 whose objective rows add up to 1, a design's objective is at least

    L = sum over subsystems of min(p . terms) - p . sides

plus the reduced costs, p . terms less that minimum, of the pieces that it lies in.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.linear_programme import Mixed, Mixture
from rrap_pyomo.exact.continuous.rows import FAILED, ResourceRows
from rrap_pyomo.exact.continuous.tangents import Tangent, log_failure, tangent_at
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs
from rrap_pyomo.problem.structure.evaluation import birnbaum, network_chances
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of
from rrap_pyomo.tolerances import LINE_ROUNDING, ROUNDING, ROW_ROUNDING

_LARGEST_ENTRY = 1e4  # in the scaled linear programme
_MOST_TANGENTS = 6  # added in one pricing
_STEP = 0.05  # of the bound: see `PricedPieces.step`


def fitting(pieces: Pieces, best: RangeIncumbent) -> tuple[Pieces, float] | None:
    """Drop each piece that breaks a limit or cannot beat the incumbent, even if all other subsystems do their best.

    It returns the other pieces with a bound on their objective, or None if some subsystem has no piece left.
    """
    curves = best.curves
    if len(pieces.starts) < len(curves.menus):
        return None
    own = pieces.lower.min(axis=1)
    own[0] = np.minimum(own[0], FAILED)
    least = np.minimum.reduceat(own, pieces.starts, axis=1)
    with np.errstate(over="ignore"):
        totals = least.sum(axis=1, keepdims=True) + (own - least[:, pieces.owner])
    if curves.system.structure is not None:
        totals[0] = _network_losses(curves.system.structure, least[0], own[0], pieces.owner)
    fits = (totals <= curves.capacity[:, None]).all(axis=0) & best.symmetry.in_order(pieces)
    objective = totals[curves.minimised]
    kept = fits & (objective < best.wanted)
    best.leave(float(objective[fits & ~kept].min(initial=math.inf)))
    if not kept.all():
        pieces = pieces[kept]
    return (pieces, float(objective[kept].min())) if len(pieces.starts) == len(curves.menus) else None


def _network_losses(structure: Structure, least: Floats, own: Floats, owner: Ints) -> Floats:
    """[piece]: the network's loss if the piece's subsystem loses `own`, and each other subsystem its `least`.

    The network's Q is linear in each subsystem's q, with the Birnbaum importance as its slope.
    """
    q, r = -np.expm1(-least), np.exp(-least)
    failing, working = network_chances(structure, q[None], r[None])
    added = (birnbaum(structure, q, r) * r)[owner] * -np.expm1(least[owner] - own)
    return np.minimum(losses_of(failing + added, np.maximum(working - added, 0) + ROUNDING * added), FAILED)


class Hint(NamedTuple):
    """What one pricing hands on to the next as a warm start: its tangents, and its prices."""

    tangents: tuple[Tangent, ...]
    prices: Floats


NO_HINT = Hint((), np.zeros(0))


@dataclass(frozen=True)
class PricedPieces:
    """Pieces with the solution and the prices of their linear relaxation. Values are in the units of `rows`."""

    pieces: Pieces
    rows: ResourceRows
    terms: Floats  # [row, end, piece]
    scales: Floats  # [row]: how much of a row is a lot
    prices: Floats  # [row]
    shares: Floats  # [end, piece]
    is_within: bool  # whether the relaxation's solution meets its rows

    @cached_property
    def scores(self) -> Floats:
        """[end, piece]: the sum over the rows of price x term."""
        return np.einsum("r,rep->ep", self.prices, self.terms)

    @cached_property
    def least(self) -> Floats:
        """[subsystem]: its least score."""
        return self.pieces.least(self.scores)

    @cached_property
    def bound(self) -> float:
        """The Lagrangian bound L. It is inf if the prices of the constraints alone show that nothing fits."""
        if not self.is_within:
            prices = np.where(self.rows.is_objective, 0.0, self.prices)
            if bound_from(self.pieces.least(np.einsum("r,rep->ep", prices, self.terms)), prices, self.rows) > 0:
                return math.inf
        return bound_from(self.least, self.prices, self.rows)

    @cached_property
    def reduced(self) -> Floats:
        """[piece]: its reduced cost, which is how far its least score lies above its subsystem's."""
        return self.scores.min(axis=0) - self.least[self.pieces.owner]

    @cached_property
    def exact_terms(self) -> Floats:
        """As `terms`, on the curves themselves and not on the lines under them."""
        return self.rows.terms(self.pieces.exact, self.pieces.owner)

    @property
    def errors(self) -> Floats:
        """[piece]: how much higher its score would be on the curves than on the lines, at the worse end."""
        with np.errstate(over="ignore"):
            return np.einsum("r,rep->ep", self.prices, self.exact_terms - self.terms).max(axis=0)

    @cached_property
    def support(self) -> tuple[Ints, Ints, Floats]:
        """The piece, the end and the share of each point that the solution uses, in order."""
        piece, end = np.nonzero(self.shares.T > 1e-11)
        return piece, end, self.shares[end, piece]

    @cached_property
    def point(self) -> tuple[Ints, Floats]:
        """The solution rounded to a design: each subsystem takes the option of greatest share, at its mean r."""
        piece, end, share = self.support
        option, r = self.pieces.option[piece], self.pieces.probes[end, piece]
        firsts = first_of_runs(option)
        weight = np.add.reduceat(share, firsts)
        mean = np.add.reduceat(share * r, firsts) / weight
        mean = np.clip(mean, np.minimum.reduceat(r, firsts), np.maximum.reduceat(r, firsts))
        owner = self.pieces.owner[piece[firsts]]
        heaviest = np.lexsort((-weight, owner))[first_of_runs(owner)]
        return option[firsts[heaviest]], mean[heaviest]

    def gap(self, best: RangeIncumbent) -> float:
        """How far the bound must rise for these pieces to be pruned. With no incumbent yet, it is one `step`."""
        cutoff = self.rows.measure(best.wanted)
        if self.bound == math.inf:
            return -math.inf
        return cutoff - self.bound if cutoff < math.inf else self.step

    @property
    def step(self) -> float:
        """A rise in the bound that is worth working for, however far off the incumbent is."""
        return _STEP * (1.0 if self.rows.objective_is_log else abs(self.bound))

    @property
    def blur(self) -> float:
        """The rounding error of the rows at these prices. No refining can close a gap that is smaller."""
        return 2 * LINE_ROUNDING * float(self.prices @ np.abs(self.rows.sides)) if self.is_within else 0.0

    def worth_keeping(self, best: RangeIncumbent) -> Bools:
        """Reduced-cost fixing: [piece], whether it can still hold a better design.

        The incumbent is told the least bound of the others, which are never searched.
        """
        kept = self.reduced < (self.gap(best) if best.wanted < math.inf else math.inf)
        best.leave(self.rows.objective(self.bound + float(self.reduced[~kept].min(initial=math.inf))))
        return kept

    @property
    def hint(self) -> Hint:
        """The warm start for the next pricing. It keeps the tangents that have a price, and the last four."""
        sums, rows = len(self.rows.sums), np.arange(len(self.prices))
        kept = (rows < sums) | (self.prices > 0) | (rows >= len(rows) - 4)
        return Hint(tuple(compress(self.rows.tangents, kept[sums:])), self.prices[kept])


def bound_from(least: Floats, prices: Floats, rows: ResourceRows) -> float:
    """The Lagrangian bound L from each subsystem's least score, lowered to allow for rounding error."""
    noise = 2 * ROW_ROUNDING * (float(np.abs(least).sum()) + float(prices @ np.abs(rows.sides)))
    return math.fsum(least.tolist()) - float(prices @ rows.sides) - noise


class Pricer:
    """Solves the linear relaxation of a set of pieces, for its prices.

    To keep HiGHS accurate, each subsystem's least term is taken out of each row, and the row is scaled to what is
    then left of its side.
    """

    def __init__(self, best: RangeIncumbent) -> None:
        self.best, self.curves, self.mixture = best, best.curves, Mixture()
        self._origin, self._unit = 0.0, 1.0  # the objective is origin + unit x the programme's t
        self._last_unit = 0.0
        self._sides = np.zeros(0)  # of the latest programme, scaled
        self._likely_prices = np.zeros(0)  # from the hint

    def price(self, pieces: Pieces, hint: Hint, exacting: bool) -> PricedPieces:
        """Solve the relaxation. In a network, add a tangent at its solution and solve again, a few times.

        That stops when a tangent closes little of the gap or, if `exacting`, only when it no longer cuts at all.
        """
        rows, structure = ResourceRows(self.curves, hint.tangents), self.curves.system.structure
        self._likely_prices = hint.prices
        if structure is None or not rows.has_loss:
            return self._rescaled(pieces, rows)
        if not hint.tangents:
            rows = ResourceRows(self.curves, [tangent_at(structure, pieces.least(pieces.lower[0]))])
        priced = self._rescaled(pieces, rows)
        for _ in range(_MOST_TANGENTS):
            gap = priced.gap(self.best)
            if gap <= 0:
                break
            piece, end, share = priced.support
            mean_log_q = np.bincount(pieces.owner[piece], share * log_failure(pieces.lower[0, end, piece]))
            tangent = tangent_at(structure, losses_of(np.exp(mean_log_q), -np.expm1(mean_log_q)))
            rows = ResourceRows(self.curves, [*priced.rows.tangents, tangent])
            terms = np.concatenate([priced.terms, rows.terms(pieces.lower, pieces.owner, len(priced.terms))])
            over = (terms[:, end, piece] @ share - rows.sides)[len(rows.sums) :]
            # How much further the solution is over the new tangent than over the earlier ones.
            cut = over[-1] - max(over[:-1].max(), 0.0 if self.curves.minimised else -math.inf)
            weight = priced.prices[len(rows.sums) :].sum()
            if cut < 1e-10 * priced.scales[-1] or (not exacting and 0 < cut * weight < 0.1 * gap):
                break
            priced = self._solved(pieces, rows, terms, len(terms) - 1)
        return priced

    def _rescaled(self, pieces: Pieces, rows: ResourceRows) -> PricedPieces:
        """Solve the relaxation with its objective measured in a unit that suits its solution.

        A very reliable design can lie hundreds of orders of magnitude under the incumbent, so the unit is lowered
        and the relaxation solved again until the solution is not tiny in it.
        """
        terms = rows.terms(pieces.lower, pieces.owner)
        least = pieces.least(terms[rows.is_objective])
        if rows.tangents and not self.curves.minimised:
            self._origin = float((least.sum(axis=1) - rows.sides[rows.is_objective]).max())
            self._unit = 1.0 if rows.objective_is_log else min(self.best.objective, 1.0)
            return self._solved(pieces, rows, terms)
        objective, self._origin = terms[rows.is_objective][0], float(least.sum())
        above = objective - least[0, pieces.owner]
        working = above if self.curves.minimised else above[objective < FAILED]
        self._unit = min(float(working.max(initial=0)), self.best.objective - self._origin) or 1.0
        whole = self._unit
        if 0 < 1e6 * self._last_unit < whole:  # the scale of the last relaxation is likely to serve again
            self._unit = 1e2 * self._last_unit
        while True:
            priced, self._last_unit = self._solved(pieces, rows, terms), self._unit
            reached = float((np.minimum(above, _LARGEST_ENTRY * self._unit) * priced.shares).sum())
            if self._unit < whole and (reached > 1e2 * self._unit or not priced.is_within):
                self._unit, whole = whole, 0.0
            elif reached > 1e-3 * self._unit or reached <= 1e-10 * self._origin + 1e-305 or not priced.is_within:
                return priced
            else:
                self._unit = 4 * reached

    def _solved(self, pieces: Pieces, rows: ResourceRows, terms: Floats, first: int = 0) -> PricedPieces:
        """Scale the rows, hand them to the linear programme, and solve it. It already has those before `first`."""
        least = pieces.least(terms)
        spare = rows.sides - least.sum(axis=1)
        scales = np.where(rows.is_objective, self._unit, np.maximum(spare, 1e-13 * np.abs(rows.sides) + 1e-305))
        self._sides = np.where(rows.is_objective, spare + self._origin, spare) / scales
        with np.errstate(over="ignore"):
            entries = (terms[first:] - least[first:, None, pieces.owner]) / scales[first:, None, None]
        if not first:
            self.mixture.reset(2 * pieces.starts, 2 * len(pieces))
        entries = np.minimum(entries, _LARGEST_ENTRY).transpose(0, 2, 1).reshape(len(entries), -1)
        self.mixture.add(entries, self._sides[first:], rows.is_objective[first:])
        if not first and len(self._likely_prices):
            self._begin_at_likely_prices(pieces, rows, entries, scales)
        return self._read(pieces, rows, terms, scales, self.mixture.solve(self.best.run))

    def _begin_at_likely_prices(self, pieces: Pieces, rows: ResourceRows, entries: Floats, scales: Floats) -> None:
        """Start the simplex method from the point of each subsystem that scores least at the hint's prices."""
        likely = self._likely_prices
        with np.errstate(over="ignore"):
            scores = np.minimum(likely * scales[: len(likely)] / self._unit, 1e9) @ entries[: len(likely)]
        points = np.lexsort((scores, pieces.owner.repeat(2)))[2 * pieces.starts]
        over = np.where(rows.is_objective, entries[:, points].sum(axis=1) - self._sides, -np.inf)
        self.mixture.begin_at(points, int(over.argmax()))

    def _read(self, pieces: Pieces, rows: ResourceRows, terms: Floats, scales: Floats, mixed: Mixed) -> PricedPieces:
        """The solution of the scaled programme in the rows' own units, with the objective's prices adding up to 1."""
        prices, shares = mixed.prices * (self._unit / scales), mixed.shares.reshape(-1, 2).T.copy()
        if not prices[rows.is_objective].sum() > 0.5:
            prices = rows.is_objective.astype(float)  # HiGHS gave up, and these prices are valid too
        lacking = np.add.reduceat(shares.sum(axis=0), pieces.starts) < 0.5  # only where HiGHS gave up
        shares[0, pieces.starts[lacking]] = 1.0
        return PricedPieces(
            pieces, rows, terms, scales, prices / prices[rows.is_objective].sum(), shares, mixed.excess <= 0
        )

    def with_margins(self, priced: PricedPieces, margins: Floats) -> PricedPieces:
        """Solve the latest relaxation again with each constraint tightened by its margin.

        This is a way to a feasible design, and the result gives no bound.
        """
        cuts = np.where(priced.rows.is_objective, 0.0, np.minimum(margins / priced.scales, 1.0))
        self.mixture.move_sides(self._sides - cuts)
        return self._read(priced.pieces, priced.rows, priced.terms, priced.scales, self.mixture.solve(self.best.run))
