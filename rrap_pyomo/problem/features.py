"""What a problem has that some method cannot take. Each method lists what it supports, and the rest is refused."""

from collections.abc import Collection, Mapping
from typing import Literal

from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.kinds.own_model import OwnModel

Feature = Literal[
    "network",
    "ranges",
    "fixed",
    "rules",
    "minimising",
    "parts",
    "kinds",
    "formulas",
    "conditions",
    "failure_cost",
    "failure_limit",
    "pfd",
    "installed_charges",
    "assemblies",
]


def features_of(system: System) -> dict[Feature, str]:
    """Each feature that the system has, with the words in which a refusal names it."""
    found: dict[Feature, str] = {}
    # Once its options are listed, an assembly is a menu like any other.
    if assembly := next((each for each in system.subsystems if each.members and each.options is None), None):
        found["assemblies"] = f'assemblies ("{assembly.name}" has members)'
    if not system.has_one_condition:
        has_demand = any(condition.demand for condition in system.conditions)
        has_scenarios = any(condition.scenario is not None for condition in system.conditions)
        found["conditions"] = "a demand" if has_demand else "robust" if has_scenarios else "targets at other times"
    if system.measure == "pfd":
        found["pfd"] = "a safety function"
    for j in system.deciding_resources:
        if system.resources[j].failure_cost:
            feature: Feature = "failure_cost" if j == system.minimised else "failure_limit"
            found[feature] = f"a cost of failure or downtime (in {system.resources[j].name})"
    for charge in system.fixed_charges:
        if charge.installed:
            found["installed_charges"] = f'a fixed charge on a part that has installed units ("{charge.part}")'
    if system.structure is not None:
        found["network"] = "a network or other structure (it needs subsystems in series)"
    if system.rules:
        found["rules"] = f'rules or stock ("{system.rules[0].name}")'
    elif system.fixed_charges:
        found["rules"] = f'fixed charges (part "{system.fixed_charges[0].part}")'
    if not system.is_continuous:
        found["fixed"] = (
            "a problem in which no unit reliability is a decision variable (reliability_min, reliability_max)"
        )
    if system.minimises:
        found["minimising"] = f"minimising {system.objective_name} (it maximises reliability)"
    for each in system.subsystems:
        if "ranges" not in found and each.is_continuous:
            found["ranges"] = f'unit reliability as a decision variable (subsystem "{each.name}")'
        if "parts" not in found and len(each.parts) > 1:
            found["parts"] = f'a choice of parts (subsystem "{each.name}" has {len(each.parts)})'
        if "kinds" not in found and not each.is_parallel:
            what = "a model of your own" if isinstance(each.kind, OwnModel) else "standby, k-out-of-n or a common cause"
            found["kinds"] = f'{what} (subsystem "{each.name}")'
    for j in system.deciding_resources:
        if system.resources[j].formula:
            is_sunk = any(part.installed for each in system.subsystems for part in each.parts)
            what = "installed units or a limit with a formula" if is_sunk else "a limit with a formula"
            found.setdefault("formulas", f"{what} ({system.resources[j].name})")
    return found


def unsupported(features: Mapping[Feature, str], supported: Collection[Feature]) -> str | None:
    """The words for the first of the features that is not supported."""
    return next((words for feature, words in features.items() if feature not in supported), None)
