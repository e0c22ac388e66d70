"""Sunk use, spurious trips and the life-cycle cost, as formulas and amounts that every solver understands.

    life_cycle_cost = cost + failure_cost U + A (yearly + 8760 downtime_cost U)

U is the system's unreliability, and A the sum of (1 + discount_rate)^-y for y from 1 to `years`.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rrap_pyomo.problem.expressions.formula import Formula, Node, Operation
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Part, Resource, Subsystem, System
from rrap_pyomo.reliability.kinds.safety import PFD, TRIPS
from rrap_pyomo.reliability.safety.equations import HOURS_A_YEAR
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST, SPURIOUS_TRIPS, derived_resources, find_name
from rrap_pyomo.tables.names import bare, same_unit, split_unit
from rrap_pyomo.tables.rows import Faults, Settings, Tables, place_of, quoted


def with_derived_resources(system: System, tables: Tables, catalogue: Catalogue, faults: Faults) -> System:
    names, derived = [resource.name for resource in system.resources], derived_resources(tables, catalogue.headers)
    if SPURIOUS_TRIPS in derived:
        system = _with_formula(system, names.index(SPURIOUS_TRIPS), "trips a year", TRIPS)
        _check_safe_rates(system.resources[names.index(SPURIOUS_TRIPS)], tables, catalogue, faults)
    cost = find_name("cost", names, () if LIFE_CYCLE_COST in derived else catalogue.headers)
    if any(part.installed for subsystem in system.subsystems for part in subsystem.parts):
        stated = {bare(row["resource"]): row["sunk"] for row in tables.get("limits", ()) if "sunk" in row}
        bought = [name for name in names if name not in derived]
        sunk = [j for j, name in enumerate(names) if name in bought and stated.get(bare(name), j == cost)]
        for j in sunk:
            system = _less_installed(system, j)
        if bought and not sunk and not stated:
            cause = "Units are installed, but no resource is sunk, so they use every resource as new ones do."
            fix = "Add the column sunk to limits, with yes for what is already paid and no for the rest."
            faults.stop(cause, fix, place_of(tables, "components", "installed") or "")
    if LIFE_CYCLE_COST in derived and cost is not None:
        system = _with_life_cycle(system, names.index(LIFE_CYCLE_COST), cost, tables, catalogue, faults)
    return system


def _check_safe_rates(trips: Resource, tables: Tables, catalogue: Catalogue, faults: Faults) -> None:
    """Trips that count need rates of safe failures."""
    settings, rates = tables["settings"], {"lambda_s", "lambda_sd", "lambda_su"} & {*catalogue.headers}
    is_minimised = bare(settings.get("minimize", "")) == bare(SPURIOUS_TRIPS)
    if not rates and (trips.limit < math.inf or settings.get("trip_cost") or is_minimised):
        place = settings.at("trip_cost") or (settings.at("minimize") if is_minimised else trips.origin.at("limit"))
        cause = "Spurious trips are limited or priced, but no part has a lambda_s, so there would be none."
        faults.stop(cause, "Give the rates of safe failures, or 0 for none.", place)


def _with_amounts(system: System, j: int, amount: Callable[[Part], float]) -> System:
    return system.with_parts(lambda _, part: replace(part, amounts=_put(part.amounts, j, amount(part))))


def _with_column(system: System, name: str, value: Callable[[Subsystem, Part], float]) -> System:
    """The name has a space, so that no column of the user's has it."""
    return system.with_parts(
        lambda row, part: replace(part, columns={**part.columns, name: value(system.subsystems[row[0]], part)})
    )


def _with_formula(system: System, j: int, text: str, tree: Node) -> System:
    def names_in(node: Node) -> list[str]:
        if isinstance(node, Operation):
            return [name for operand in node.operands for name in names_in(operand)]
        return [node] if isinstance(node, str) else []

    formula = Formula(text, tree, dict.fromkeys(names_in(tree), 0))
    resources = _put(system.resources, j, replace(system.resources[j], formula=formula))
    return _with_amounts(replace(system, resources=resources), j, lambda _: 0.0)


def _put(values: Sequence, j: int, value: object) -> tuple:
    return (*values[:j], value, *values[j + 1 :])


def _as_tree(system: System, j: int) -> tuple[System, Node]:
    """The use of a resource as a formula, and the system with the column that the formula needs."""
    if formula := system.resources[j].formula:
        return system, formula.tree
    return _with_column(system, f"amount {j}", lambda _, part: part.amounts[j]), Operation("*", (f"amount {j}", "n"))


def _less_installed(system: System, j: int) -> System:
    """A row uses use(n) - use(installed)."""
    before, resource = system, system.resources[j]
    system, tree = _as_tree(system, j)
    if resource.formula:
        text, sunk = f"{resource.formula.text}, less that of the installed units", f"sunk {j}"
        system = _with_column(
            system, sunk, lambda each, part: part_usage(before, each, part, np.array([part.installed]))[0, j]
        )
        tree = Operation("-", (tree, sunk))
    else:
        text = f"{resource.name}*(n-installed)"
        system = _with_column(system, "units installed", lambda _, part: float(part.installed))
        tree = Operation("*", (f"amount {j}", Operation("-", ("n", "units installed"))))
    return _with_formula(system, j, text, Operation("max", (tree, 0.0)))


def _with_life_cycle(system: System, j: int, cost: int, tables: Tables, catalogue: Catalogue, faults: Faults) -> System:
    settings: Settings = tables["settings"]
    rows = {id(row.origin): row for row in tables["components"]}

    def cell(part: Part, column: str) -> float:
        return float(catalogue.inherit(rows[id(part.origin)], part.name).get(column, 0))

    is_pfd, parts = system.measure == "pfd", [part for subsystem in system.subsystems for part in subsystem.parts]
    of_the_system = ("downtime_cost", "trip_cost") if is_pfd else ("downtime_cost",)
    yearly = {name: settings.at(name) for name in of_the_system if settings.get(name)}
    for column in ("yearly_cost", "test_cost") if is_pfd else ("yearly_cost",):
        if paid := next((part for part in parts if cell(part, column)), None):
            yearly[column] = paid.origin.at(column)
    if not settings.get("years"):
        for name, place in yearly.items():
            faults.add(f"{name} is paid every year, but years is not set.", "Add the setting years.", place)
    if "downtime_cost" in yearly and system.measure != "availability":
        fix = "Set measure to availability, or give the cost of one failure in failure_cost."
        faults.add("downtime_cost needs the measure availability.", fix, yearly["downtime_cost"])
    _check_currency(system.resources[cost], tables, faults)
    annuity = _annuity(settings.get("years", 0), settings.get("discount_rate", 0))
    failure_cost = settings.get("failure_cost", 0) + annuity * HOURS_A_YEAR * settings.get("downtime_cost", 0)
    resource = replace(
        system.resources[j],
        unit=system.resources[cost].unit,
        purchase=cost,
        price_of_failure=float(failure_cost),
        failure_cost=0.0 if is_pfd else float(failure_cost),
    )
    charges = tuple(replace(each, amounts=_put(each.amounts, j, each.amounts[cost])) for each in system.fixed_charges)
    system = replace(system, resources=_put(system.resources, j, resource), fixed_charges=charges)
    if not (is_pfd or system.resources[cost].formula):
        return _with_amounts(system, j, lambda part: part.amounts[cost] + annuity * cell(part, "yearly_cost"))
    system, purchase = _as_tree(system, cost)
    system = _with_column(system, "cost a year", lambda _, part: cell(part, "yearly_cost"))
    a_year: Node = Operation("*", ("cost a year", "n"))
    if is_pfd:
        system = _with_column(system, "cost of tests", lambda _, part: HOURS_A_YEAR * cell(part, "test_cost"))
        tests = Operation("/", (Operation("*", ("cost of tests", "n")), "test_interval"))
        trips = Operation("*", (float(settings.get("trip_cost", 0)), TRIPS))
        a_year = Operation("+", (a_year, Operation("+", (tests, trips))))
    tree = Operation("+", (purchase, Operation("*", (annuity, a_year))))
    if is_pfd and failure_cost:  # PFDs add up, so each group pays for its own
        tree = Operation("+", (tree, Operation("*", (float(failure_cost), PFD))))
    return _with_formula(system, j, f"cost + {annuity:.6g}*yearly", tree)


def _check_currency(cost: Resource, tables: Tables, faults: Faults) -> None:
    """All that is added to the cost must be in its unit, whatever period it is for."""
    settings, currency = tables["settings"], cost.unit or split_unit(cost.name)[1]
    for (table, name), unit in settings.units.items():
        if name.endswith("_cost"):
            own = re.sub(r" *(/|\bper\b).*", "", unit)
            currency = currency or own
            if not same_unit(own, currency):
                cause = f"{name} is in {quoted(own)}, but other costs are in {quoted(currency)}."
                faults.add(cause, "Use one unit; amounts are not converted.", place_of(tables, table, name) or "")


def _annuity(years: float, rate: float) -> float:
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else float(years)
