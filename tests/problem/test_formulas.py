"""Resource formulas: what they mean, where their errors point, and formulas that do not rise with n."""

import itertools
import math

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.problem.expressions.derivatives import Sloped, enclose_with_slope
from rrap_pyomo.problem.expressions.formula import parse_formula
from rrap_pyomo.problem.expressions.interval import Interval, enclose


def problem(formula, limit=None, **settings):
    return rrap.from_tables(
        components=[{"subsystem": "s", "reliability": 0.5, "Unit Price": 3}],
        limits=[{"resource": "cost", "limit": limit, "formula": formula}],
        settings=settings,
    )


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("unit_price*n*exp(n/4)", 6 * math.exp(0.5)),
        ("10 + -n^2", 6),
        ("n^3^2", 512),
        ("n^-1 + 12/n/3 - 1 - 1", 0.5),
        ("SQRT(n*8) + log10(100) - ln(r)", 6 + math.log(2)),
        ("(mission_time + 1.5e1)*.5", 12.5),
        ("min(n, 5, 3) + MAX(n; 7)", 9),
        ("tan(pi*r/2) + sin(π/6) + cos(pi()) + arctan(1)*4/pi + asin(r) + acos(r)", 1.5 + math.pi / 2),
    ],
)
def test_meaning(formula, value):
    assert rrap.solve(problem(formula, max_units=2, min_units=2, mission_time=10)).usage["cost"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("n*log(n)", "character 3.*ln or log10"),
        ("2n", "character 2"),
        ("n*(1+n", "character 7"),
        ("erf(n)", 'the function "erf" is not known'),
        ("unit_price(n + 1)", r"write unit_price\*"),
        ("min(n)", "two values or more"),
        ("n*/2", "character 3"),
        ("__import__('os')", "is not known"),
        ("(" * 60 + "n" + ")" * 60, "nested"),
        ("n" + "+n" * 300, "limit is 500"),
        ("unit_prize*n", "unit_price"),
        ("5 - n^2", "is -4 at n = 3"),
        ("sqrt(n - 2)", "undefined at n = 1"),
        ("1/(n - 2)^2", "undefined at n = 2"),
    ],
)
def test_errors_name_the_cell_and_the_place(formula, said):
    with pytest.raises(rrap.InputError, match=f"(?s)limits.*formula.*{said}"):
        rrap.solve(problem(formula, 20, max_units=4))


@pytest.mark.parametrize(
    "text",
    [
        "sin(9*r)",
        "cos(9*r)",
        "tan(5*r)",
        "asin(2*r - 1)",
        "acos(r^2)",
        "atan(7*r - 3)",
        "min(r, 1 - r^2, 0.55)",
        "max(3*r, 2 - r)",
    ],
)
def test_ranges_hold_every_value_and_every_slope(text):
    formula, rng = parse_formula(text), np.random.default_rng(0)
    low = rng.random(400)
    piece = Interval(low, low + (1 - low) * rng.random(400) ** 3 * 0.99 + 1e-4 * (1 - low))
    points = np.linspace(*piece, 30)
    values, found = formula.evaluate({"r": points}), enclose(formula.tree, {"r": piece})
    assert ((found.low <= values) & (values <= found.high)).all()
    assert np.median((found.high - found.low) / (np.ptp(values, axis=0) + 1e-12)) < 1.1
    sloped = enclose_with_slope(formula.tree, {"r": Sloped.of(piece)})
    chords = np.diff(values, axis=0) / np.diff(points, axis=0)
    assert sloped.regular.mean() > 0.7
    assert ((sloped.slope.low - 1e-5 <= chords) & (chords <= sloped.slope.high + 1e-5) | ~sloped.regular).all()


def test_a_count_beyond_a_dear_one_is_found():
    assert rrap.solve(problem("n + 50*exp(-(n - 4)^2)", 9.5)).design.to_rows()[0]["units"] == 9


def test_a_formula_that_never_reaches_its_limit_bounds_nothing():
    with pytest.raises(rrap.InputError, match='subsystem "s"'):
        rrap.solve(problem("5 - 1/n", 9))


@pytest.mark.parametrize("limit", [9, 14, 22, 31])
def test_mixed_parts_under_a_falling_formula_agree_with_enumeration(limit):
    rows = [("a", 0.6, 1), ("a", 0.8, 2), ("b", 0.7, 1.5), ("b", 0.9, 3)]
    best = max(
        (1 - 0.4 ** n[0] * 0.2 ** n[1]) * (1 - 0.3 ** n[2] * 0.1 ** n[3])
        for n in itertools.product(range(5), repeat=4)
        if max(n[0] + n[1], n[2] + n[3]) <= 4
        and sum(price * (k + (k - 3) ** 2) for (_, _, price), k in zip(rows, n, strict=True) if k) <= limit
    )
    tables = {
        "components": [{"subsystem": s, "reliability": r, "price": price} for s, r, price in rows],
        "limits": [{"resource": "cost", "limit": limit, "formula": "price*(n + (n - 3)^2)"}],
    }
    assert rrap.solve(rrap.from_tables(**tables, settings={"max_units": 4})).reliability == pytest.approx(best)


def test_a_huge_menu_with_no_other_route_is_refused():
    rows = [{"subsystem": "vote", "reliability": 0.8 + p / 200, "cost": 1 + p / 19} for p in range(20)]
    huge = rrap.from_tables(components=rows, settings={"required": 3, "max_units": 12})
    with pytest.raises(rrap.InputError, match=r'(?s)"vote".*mixing to false'):
        rrap.solve(huge)
    assert rrap.solve(huge.replace(mixing=False)).status == "optimal"
