"""From the solution of a relaxation, which overruns its limits a little, to designs that meet them."""

import numpy as np

from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.pricing import PricedPieces, Pricer
from rrap_pyomo.exact.continuous.tangents import Tangent, tangent_at
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.reliability.chance import Floats


def is_promising(priced: PricedPieces, best: RangeIncumbent) -> bool:
    """Whether the relaxation takes one option in each subsystem, and is likely to give a better design.

    The estimate charges the solution, at the prices, for what it would overrun on the true curves.
    """
    if len(np.unique(priced.pieces.option[priced.support[0]])) > len(best.curves.menus) or not priced.is_within:
        return False
    with np.errstate(over="ignore"):
        worth = priced.prices @ (_true_sums(priced) - priced.rows.sides)
    return not best.has_design or bool(worth < priced.rows.measure(best.wanted))


def seek_design(priced: PricedPieces, pricer: Pricer, polish: bool) -> tuple[Tangent, ...]:
    """Offer the incumbent designs near the relaxation's solution, in up to three ways, until one is kept.

    The ways are a local optimum if `polish` is set, the solution itself, and the solution under tighter
    constraints. In a network, it returns the tangent at the local optimum.
    """
    best, curves, (options, r) = pricer.best, pricer.curves, priced.point
    before, tangents = best.objective, []
    if polish:
        r = polished(curves, options, r, priced.pieces.box(options), best.run)
        best.offer_point(options, r, is_polished=True)
        if priced.rows.tangents and curves.system.structure is not None:
            tangents.append(tangent_at(curves.system.structure, curves.at(options, r)[0]))
    if best.objective == before:
        best.offer_point(*priced.point)
    if best.objective == before:
        # At a kink Newton's method fails, but the relaxation comes as close as its lines do.
        piece, end, share = priced.support
        errors = np.maximum(_true_sums(priced) - priced.terms[:, end, piece] @ share, 0.0)
        tangent_errors = errors[len(priced.rows.sums) :]
        tangent_errors[:] = tangent_errors.min(initial=np.inf)
        best.offer_point(*pricer.with_margins(priced, 2 * errors).point)
    return tuple(tangents)


def _true_sums(priced: PricedPieces) -> Floats:
    """[row]: the sum of its terms at the solution's design, on the true curves and with no tangent."""
    rows, (options, r) = priced.rows, priced.point
    totals = np.minimum(rows.curves.totals(rows.curves.at(options[None], r[None]))[:, 0], 1e300)
    return np.append(totals[rows.sums], [rows.loss_measure(totals[0]) - each.constant for each in rows.tangents])
