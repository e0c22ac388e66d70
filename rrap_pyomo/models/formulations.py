"""The formulations by name, and what each can express. Imports no Pyomo."""

import math
from collections.abc import Sequence

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.problem.features import features_of
from rrap_pyomo.problem.system import Subsystem, System

FORMULATIONS = ("choice", "piecewise", "binary")  # the linear ones
TEXTBOOK = "textbook"
ALL_FORMULATIONS = (*FORMULATIONS, TEXTBOOK)


def mixes_parts(subsystem: Subsystem) -> bool:
    """Whether some design holds two different parts here."""
    return subsystem.can_mix and subsystem.most_units > 1


def needs_tangents(system: System, subsystem: Subsystem, formulation: str) -> bool:
    """Whether the formulation gives this subsystem counts and tangents, in place of a list of its mixes."""
    return formulation != "choice" and system.structure is None and mixes_parts(subsystem)


def most_mixes(subsystem: Subsystem, caps: Sequence[int]) -> int:
    """About the most options that the subsystem's menu can have under these caps."""
    if subsystem.members:
        return math.prod(cap + 1 for cap in caps)
    if not mixes_parts(subsystem):
        return 1 + sum(caps)
    parts, units = sum(cap > 0 for cap in caps), sum(caps) if subsystem.max_units is None else subsystem.max_units
    return min(math.comb(units + parts, parts), math.prod(cap + 1 for cap in caps))


def refusals(system: System, formulation: str) -> list[Fault]:
    """A fault for each thing in the system that a linear formulation cannot express."""
    faults = []
    if not system.has_one_condition and system.structure is not None:
        faults.append(
            Fault(
                f'The linear model "{formulation}" cannot express {features_of(system)["conditions"]} together with '
                "a structure, such as parallel trains or a network.",
                'Solve the problem with the method "auto".',
            )
        )
    for subsystem in system.subsystems:
        if subsystem.is_continuous:
            faults.append(
                Fault(
                    f'The unit reliability of subsystem "{subsystem.name}" is a range, '
                    f'which the linear model "{formulation}" cannot express.',
                    'Solve the problem with the method "auto", or use the nonlinear formulation "textbook".',
                    subsystem.parts[0].origin.at("reliability_min"),
                )
            )
        elif needs_tangents(system, subsystem, formulation) and (why := _not_plain(system, subsystem)):
            column = "required" if subsystem.required > 1 else "strategy"
            faults.append(
                Fault(
                    f'The formulation "{formulation}" mixes parts only in plain parallel under one condition, '
                    f'but subsystem "{subsystem.name}" mixes them with {why}.',
                    'Use the formulation "choice", or set its mixing to false.',
                    subsystem.origin.at(column) or subsystem.parts[0].origin.at("subsystem"),
                )
            )
    return faults


def _not_plain(system: System, subsystem: Subsystem) -> str:
    """What keeps the subsystem from being plain parallel units under one condition, or nothing."""
    if not system.has_one_condition:
        return features_of(system)["conditions"]
    if subsystem.required > 1:
        return f"required = {subsystem.required}"
    return (
        ""
        if subsystem.is_parallel
        else "a strategy other than active, repair crews, a common cause or a model of its own"
    )


def can_do_without_menus(system: System) -> bool:
    """Whether `piecewise` can take the system, which then needs no list of mixes."""
    return system.structure is None and not refusals(system, "piecewise")


def _textbook_refusals(system: System) -> list[Fault]:
    """The textbook model has only active units in parallel, under one condition."""
    fix = 'Use the formulation "choice", or solve the problem with the method "auto".'
    features = features_of(system)
    for feature in ("assemblies", "pfd", "conditions"):
        if feature in features:
            return [Fault(f'The formulation "{TEXTBOOK}" cannot express {features[feature]}.', fix)]
    return [
        Fault(
            f'The formulation "{TEXTBOOK}" takes only active units in parallel, but subsystem "{each.name}" has '
            f"{_not_plain(system, each)}.",
            fix,
            each.origin.at("subsystem") or each.parts[0].origin.at("subsystem"),
        )
        for each in system.subsystems
        if not each.is_parallel
    ]


def check_expressible(system: System, formulation: str) -> None:
    """Raise an InputError that names whatever the formulation cannot express."""
    if formulation not in ("auto", *ALL_FORMULATIONS):
        raise InputError(f'"{formulation}" is not a formulation.', f"Choose one of {', '.join(ALL_FORMULATIONS)}.")
    if formulation == TEXTBOOK:
        raise_faults(_textbook_refusals(system))
    else:
        raise_faults(refusals(system, "choice" if formulation == "auto" else formulation))
