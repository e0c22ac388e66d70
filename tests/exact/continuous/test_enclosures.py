"""Whatever the formula, ranges hold its values and slopes, and the lines of a piece lie under its curves."""

import random

import numpy as np
import pytest
from exact.continuous.grid import RandomProblem

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.ranges.curves import Curves, complements
from rrap_pyomo.presolve.ranges.pieces import divide, first_pieces, split
from rrap_pyomo.problem.expressions.derivatives import Sloped, enclose_with_slope
from rrap_pyomo.problem.expressions.formula import parse_formula
from rrap_pyomo.problem.expressions.interval import Interval, enclose
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import complement


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["r", "r", "(1-r)", "(r-0.5)", "n", "2", "3", "0.5", "(0-1)"])
    if rng.random() < 0.3:
        return f"{rng.choice(['exp', 'ln', 'log10', 'sqrt', '-'])}({random_formula(rng, depth - 1)})"
    return f"({random_formula(rng, depth - 1)}{rng.choice('+-*/^')}{random_formula(rng, rng.randrange(depth))})"


def test_ranges_hold_the_values_and_slopes_of_random_formulas():
    rng, checked = random.Random(0), 0
    ends = np.array([[0, 0, 0.25, 0.5, 0.4, 0.7, 0.75, 0.01], [1, 0.25, 0.5, 0.75, 0.6, 0.71, 1, 0.02]])
    r = ends[0] + np.linspace(0.001, 0.999, 24)[:, None] * (ends[1] - ends[0])
    for _ in range(1200):
        formula = parse_formula(random_formula(rng, rng.randint(1, 4)))
        if "r" not in formula.names:
            continue
        values = formula.evaluate({"r": r, "n": 3.0})
        found = enclose_with_slope(formula.tree, {"r": Sloped.of(Interval(*ends)), "n": 3.0})
        plain = enclose(formula.tree, {"r": Interval(*ends), "n": 3.0}, outward=True)
        with np.errstate(all="ignore"):
            slack = 1e-9 * (1 + np.abs(values))
            for low, high in (found.value, plain):
                assert not (np.isfinite(values) & ((values < low - slack) | (values > high + slack))).any(), (
                    formula.text
                )
            chords = np.diff(values, axis=0) / np.diff(r, axis=0)
            slack = (slack[1:] + slack[:-1]) / np.diff(r, axis=0)
            outside = (chords < found.slope.low - slack) | (chords > found.slope.high + slack)
        assert not (found.regular & np.isfinite(chords) & outside).any(), formula.text
        checked += np.count_nonzero(found.regular & np.isfinite(found.slope.low))
    assert checked > 3000


def test_zero_over_zero_at_an_end_has_a_tight_range():
    piece = Sloped.of(Interval(np.array([0.0]), np.array([0.01])))
    found = enclose_with_slope(parse_formula("-ln(1-r)/r").tree, {"r": piece})
    assert np.ravel(found.value) == pytest.approx([1, 1 / 0.99])


@pytest.mark.parametrize("seed", range(50))
def test_lines_lie_under_the_curves(seed):
    curves = Curves(data_of(rrap.from_tables(**RandomProblem(seed, in_standby=seed >= 30).tables())).system, Run())
    coarse = first_pieces(curves, 4)
    for pieces in (coarse, split(curves, coarse, coarse.divisible, 50)):
        shares = np.linspace(0.01, 0.99, 15)[:, None]
        r = pieces.ends[0] + shares * (pieces.ends[1] - pieces.ends[0])
        values = curves.at(np.broadcast_to(pieces.option, r.shape), r)
        lines = (1 - shares) * pieces.lower[:, None, 0] + shares * pieces.lower[:, None, 1]
        assert (lines <= values * (1 + 1e-9)).all()


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_a_line_closes_in_with_the_square_of_the_width(strategy):
    tables = data_of(rrap.example("overspeed")).tables
    curves = Curves(
        data_of(rrap.from_tables(**tables | {"settings": tables["settings"] | {"strategy": strategy}})).system, Run()
    )

    def error(parts):
        pieces = first_pieces(curves, parts)
        return (1 - pieces.lower / pieces.exact).max()

    assert error(2000) < error(200) / 60


@pytest.mark.parametrize("ends", [(0, 1), (0, 1e-300), (0.5, 0.5 + 1e-15), (1 - 4e-16, 1), (0.3, 0.999999)])
def test_parts_cover_their_range_and_are_smaller(ends):
    low, high = divide(np.array(ends, dtype=float)[:, None], 6)[1]
    assert (low[0], high[-1]) == ends
    assert len(low) > 1
    assert (low[1:] == high[:-1]).all()


def test_complements_are_decimal_for_what_can_be_typed():
    typed = [0.999999999, 0.123456789012345, 0.5, 1.0, 0.0, 0.999999999999999]
    assert complements(np.array(typed))[0].tolist() == [complement(r) for r in typed]
