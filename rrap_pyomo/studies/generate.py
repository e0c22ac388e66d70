"""Seeded series problems of any size, for tests of speed."""

import random
from numbers import Integral
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, from_tables

_RESOURCES = ("cost", "weight", "volume", "power", "heat")
_MOST_ROWS = 200_000


def generate(
    subsystems: int = 14, parts: int = 4, resources: int = 2, decimals: int = 0, max_units: int = 6, seed: int = 0
) -> Problem:
    """Make a random series problem. The same arguments give the same problem.

    Parts have reliabilities of 0.8 to 0.99, and better ones tend to use more. The limits afford about 2.7 units in each
    subsystem.

    Parameters
    ----------
    subsystems : int
        How many subsystems stand in series.
    parts : int
        How many candidate parts each has.
    resources : int
        How many resources have a limit.
    decimals : int
        How many decimals the amounts have.
    max_units : int
        The most units in a subsystem.
    seed : int
        Another seed gives another problem.

    Returns
    -------
    Problem

    Examples
    --------
    >>> rrap.solve(rrap.generate(subsystems=50, seed=1)).status
    'optimal'
    """
    for name, value, least, most in (
        ("subsystems", subsystems, 1, _MOST_ROWS),
        ("parts", parts, 1, 100),
        ("resources", resources, 1, 20),
        ("decimals", decimals, 0, 9),
        ("max_units", max_units, 1, 1000),
        ("seed", seed, 0, 2**63),
    ):
        if not (isinstance(value, Integral) and least <= value <= most):
            raise InputError(f"{name} is {value!r}.", f"Give a whole number from {least} to {most:,}.")
    if subsystems * parts > _MOST_ROWS:
        raise InputError(f"That is {subsystems * parts:,} components rows.", f"Ask for at most {_MOST_ROWS:,}.")
    draw = random.Random(int(seed)).random  # of all its methods, only this one is the same in every Python
    names = [_RESOURCES[j] if j < len(_RESOURCES) else f"resource_{j + 1}" for j in range(resources)]
    components: list[dict[str, Any]] = []
    for i in range(subsystems):
        for p in range(parts):
            quality = draw()
            row = {"subsystem": f"S{i + 1}", "component": f"P{p + 1}", "reliability": round(0.8 + 0.19 * quality, 3)}
            components.append(row | {name: round(2 + 2.5 * quality + 5 * draw(), decimals) for name in names})
    units = min(2.7, max_units)
    limits = [
        {"resource": name, "limit": round(units * sum(row[name] for row in components) / parts)} for name in names
    ]
    title = f"series-{subsystems}x{resources}"
    if decimals:
        title += "-decimals"
    return from_tables(components=components, limits=limits, settings={"name": title, "max_units": max_units})
