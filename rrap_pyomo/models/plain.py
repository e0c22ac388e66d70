"""The scope of a model that knows no design, and so leaves none out."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.models.formulations import can_do_without_menus, check_expressible, most_mixes
from rrap_pyomo.models.scope import Scope, list_menus, worst_finite_total
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.menus import Menu, build_menu
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets
from rrap_pyomo.presolve.unit_bounds import Caps, implied_caps, unit_caps
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_UNITS, System

_ROOMY_MENUS = 50_000  # options in all, beyond which a model is better off without them


def _widest_caps(system: System) -> Caps:
    """The caps of a model that knows no design. A resource that is minimised counts as bounding what uses it."""
    if system.minimised is None:
        return unit_caps(system)
    widest = system.with_budget(HUGE_AMOUNT)
    caps = implied_caps(widest)
    if math.isinf(max(map(max, caps.units))):
        return unit_caps(widest)
    return replace(caps, units=[tuple(min(cap, MAX_UNITS) for cap in units) for units in caps.units])


def plain_scope(system: System, formulation: str) -> Scope:
    """Every design, on a scale that comes from the data alone."""
    check_expressible(system, "choice" if formulation == "auto" else formulation)
    caps = _widest_caps(system)
    # Where only a design's cost could keep the menus short, a search lists them, and this model has counts.
    if formulation == "auto" or (formulation == "choice" and needs_trial_budgets(system)):
        formulation = "piecewise" if can_do_without_menus(system) and not _menus_are_small(system, caps) else "choice"
    menus = list_menus(system, formulation, caps, "all", Run())
    aimed = system.most_loss
    size = aimed if aimed < math.inf else worst_finite_total(system, menus)
    return Scope(system, formulation, caps.units, menus, loss_size=size)


def _menus_are_small(system: System, caps: Caps) -> bool:
    if sum(map(most_mixes, system.subsystems, caps.units)) <= _ROOMY_MENUS:
        return True
    options = 0
    for i in range(len(system.subsystems)):
        try:
            options += len(build_menu(system, i, caps, "all"))
        except MenuTooLarge:
            return False
        if options > _ROOMY_MENUS:
            return False
    return True


def hollow_scope(system: System) -> Scope:
    """With empty menus: its model has the variables that users see, and nothing behind them."""
    menus = [
        Menu(
            np.zeros((0, len(subsystem.parts)), dtype=np.int64),
            np.zeros((0, len(subsystem.kind.decisions))),
            np.zeros(0),
            np.zeros(0),
            np.zeros((0, len(system.resources))),
        )
        for subsystem in system.subsystems
    ]
    return Scope(system, "choice", _widest_caps(system).units, menus, loss_size=1.0)
