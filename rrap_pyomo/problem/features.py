"""What a problem has that some method cannot take. Each method lists what it supports, and the rest is refused."""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain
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
    for feature, words in chain(_of_the_question(system), _of_the_whole(system), _of_subsystems(system)):
        found.setdefault(feature, words)
    return found


def _of_the_question(system: System) -> Iterator[tuple[Feature, str]]:
    # Once its options are listed, an assembly is a menu like any other.
    if assembly := next((each for each in system.subsystems if each.members and each.options is None), None):
        yield "assemblies", f'assemblies ("{assembly.name}" has members)'
    if any(condition.demand for condition in system.conditions):
        yield "conditions", "a demand"
    elif any(condition.scenario is not None for condition in system.conditions):
        yield "conditions", "robust"
    elif not system.has_one_condition:
        yield "conditions", "targets at other times"
    if system.measure == "pfd":
        yield "pfd", "a safety function"
    for j in system.deciding_resources:
        if system.resources[j].failure_cost:
            words = f"a cost of failure or downtime (in {system.resources[j].name})"
            yield "failure_cost" if j == system.minimised else "failure_limit", words


def _of_the_whole(system: System) -> Iterator[tuple[Feature, str]]:
    for charge in system.fixed_charges:
        if charge.installed:
            yield "installed_charges", f'a fixed charge on a part that has installed units ("{charge.part}")'
    if system.structure is not None:
        yield "network", "a network or other structure (it needs subsystems in series)"
    if system.rules:
        yield "rules", f'rules or stock ("{system.rules[0].name}")'
    elif system.fixed_charges:
        yield "rules", f'fixed charges (part "{system.fixed_charges[0].part}")'
    if not system.is_continuous:
        yield (
            "fixed",
            "a problem in which no unit reliability is a decision variable (reliability_min, reliability_max)",
        )
    if system.minimises:
        yield "minimising", f"minimising {system.objective_name} (it maximises reliability)"


def _of_subsystems(system: System) -> Iterator[tuple[Feature, str]]:
    subsystems = system.subsystems
    if ranged := next((each for each in subsystems if each.is_continuous), None):
        yield "ranges", f'unit reliability as a decision variable (subsystem "{ranged.name}")'
    if varied := next((each for each in subsystems if len(each.parts) > 1), None):
        yield "parts", f'a choice of parts (subsystem "{varied.name}" has {len(varied.parts)})'
    if other := next((each for each in subsystems if not each.is_parallel), None):
        kind = "a model of your own" if isinstance(other.kind, OwnModel) else "standby, k-out-of-n or a common cause"
        yield "kinds", f'{kind} (subsystem "{other.name}")'
    for j in system.deciding_resources:
        if system.resources[j].formula:
            is_sunk = any(part.installed for each in subsystems for part in each.parts)
            what = "installed units or a limit with a formula" if is_sunk else "a limit with a formula"
            yield "formulas", f"{what} ({system.resources[j].name})"


def unsupported(features: Mapping[Feature, str], supported: Collection[Feature]) -> str | None:
    """The words for the first of the features that is not supported."""
    return next((words for feature, words in features.items() if feature not in supported), None)
