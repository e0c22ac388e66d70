"""The scope of the block that a user holds: every design, on the scale of a good one."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.models.formulations import can_do_without_menus, most_mixes
from rrap_pyomo.models.scope import Candidates, Scope, condition_losses, highest_losses, list_candidates
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.menus import Menu, build_menu
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets
from rrap_pyomo.presolve.unit_bounds import Caps, implied_caps, unit_caps
from rrap_pyomo.presolve.unit_totals import mix_loss, totals_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import FLAGS, RISKS, Quantity, own_amount, rule_relation
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_UNITS, System
from rrap_pyomo.reliability.chance import chance_of
from rrap_pyomo.tolerances import FINE_FLOWS

_ROOMY_MENUS = 50_000  # options in all, beyond which a model is better off without them
_AMOUNT_ROOM = 2.0  # how many times the design's amount the units may use, where nothing else bounds them
_FAILURE_ROOM = 100.0  # how many times the design's unreliability a network's flows can carry
_BREAKPOINTS = (1e-3, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.2, 2.0, 3.0, 5.0)  # their chords are within 3% of 1 - exp(-L)
_FINEST = 1e-6  # of the highest loss: a solver could not resolve a lower breakpoint
_MOST_TANGENTS = 4_000  # in all


def whole_scope(system: System, formulation: str, design: Design | None) -> Scope:
    """The scope of a user's block. `design` is a good one, to which the block is scaled; with none, the data must do.

    It covers every design that the limits allow, with two exceptions, which the scope records. Where only the minimised
    resource bounds the units, it stops at `most_amount`. A network stops at `most_failure`.
    """
    is_open = needs_trial_budgets(system)
    most_amount = _AMOUNT_ROOM * design.objective if is_open and design else math.inf
    within = system.with_budget(min(most_amount, HUGE_AMOUNT)) if is_open else system
    caps = _widest_caps(within) if is_open else unit_caps(within)
    if formulation == "auto" or (formulation == "choice" and is_open):
        formulation = "piecewise" if can_do_without_menus(system) and not _menus_are_small(within, caps) else "choice"
    candidates, weights = list_candidates(within, formulation, caps, [False] * len(system.subsystems), Run())
    known_loss = min(system.most_loss, design.loss if design and not system.minimises else math.inf)
    size = known_loss
    if size == math.inf:
        size = float(np.sum([each.worst_losses for each in candidates], axis=0).max(initial=0))
    for i, each in enumerate(candidates):
        if each.menu is None:
            near = mix_loss(each.gains, design.choices[i].counts) if design else size / len(candidates)
            candidates[i] = _with_tangents(each, near, _MOST_TANGENTS // len(candidates))
    is_series = system.structure is None
    return Scope(
        system,
        formulation,
        candidates,
        weights,
        size,
        flags=_flags(system),
        is_exposed=True,
        is_users=True,
        needs_options=system.most_loss < math.inf,  # a tie with the target needs exact numbers
        breakpoints=_breakpoints(system, candidates, design) if is_series else {},
        most_failure=1.0 if is_series else min(1.0, _FAILURE_ROOM * chance_of(known_loss)[0]),
        most_amount=most_amount,
    )


def _breakpoints(system: System, candidates: list[Candidates], design: Design | None) -> dict[int, list[float]]:
    """For each condition of a series, the losses at which the chords of 1 - R meet it. One is the design's."""
    known, points = condition_losses(candidates, design) if design else [], {}
    for c, top in enumerate(highest_losses(candidates).tolist()):
        wanted = [1.0] if system.measure == "pfd" else [*known[c : c + 1], *_BREAKPOINTS]
        points[c] = [0.0, top, *(point for point in wanted if _FINEST * top < point < top)]
    return points


def is_approximate(scope: Scope, quantity: Quantity) -> bool:
    """Whether a block of this scope states the quantity by tangents, by chords, or by flows too fine to resolve."""
    if quantity.kind == "subsystem_loss":
        return scope.candidates[quantity.of].menu is None
    if quantity.kind in RISKS and scope.mixed:
        return True
    if "failure" not in (quantity.kind, quantity.of):
        return False
    if scope.system.structure is not None:
        return scope.most_failure < FINE_FLOWS
    return scope.system.measure != "pfd"


def holds_every_design(scope: Scope, system: System) -> bool:
    """Whether the scope has all the designs that this system allows, which is its own with other limits or rules."""
    try:
        caps = unit_caps(system)
        for i, each in enumerate(scope.candidates):
            if any(needed > held for needed, held in zip(caps.units[i], each.caps, strict=True)):
                return False
            if each.menu is not None and not _ways_of(build_menu(system, i, caps, "all")) <= _ways_of(each.menu):
                return False
    except InputError:  # nothing bounds the units, or there are too many ways to list
        return False
    return True


def _ways_of(menu: Menu) -> set[tuple[float, ...]]:
    return set(map(tuple, np.column_stack([menu.counts, menu.decisions]).tolist()))


def hollow_scope(system: System) -> Scope:
    """A scope with empty menus. Its block has the members that users see, and is only for reading what they add."""
    candidates = []
    for each in system.subsystems:
        counts, decided = np.zeros((0, len(each.parts)), dtype=np.int64), np.zeros((0, len(each.kind.decisions)))
        menu = Menu(counts, decided, np.zeros(0), np.zeros(0), np.zeros((0, len(system.resources))))
        candidates.append(Candidates(each, (0,) * len(each.parts), menu, np.zeros((0, 1))))
    weights, points = np.ones((len(system.requirements), 1)), {} if system.structure else {0: (0.0, 1.0)}
    return Scope(system, "choice", candidates, weights, 1.0, flags=_flags(system), is_exposed=True, breakpoints=points)


def _flags(system: System) -> list[Quantity]:
    """The flags that the system's fixed charges and rules need."""
    amounts = [own_amount(system, j) for j in range(len(system.resources))]
    sums = [*amounts, *(rule_relation(rule).terms for rule in system.rules)]
    return sorted({quantity for terms in sums for quantity in terms if quantity.kind in FLAGS})


def _with_tangents(candidates: Candidates, near: float, most: int) -> Candidates:
    """The candidates with all totals as one range, and up to about `most` tangents around the loss `near`."""
    steps = min(max(most // 2 - 1, 1), 8)
    points = tuple(near * (4.0 ** (2 / (steps + 1))) ** k for k in range(-steps, steps + 1))
    totals = totals_of(candidates.subsystem, candidates.caps, math.inf, together=True)
    return candidates.with_totals([total._replace(points=points) for total in totals])


def _widest_caps(system: System) -> Caps:
    """The caps that the limits imply, cut down to MAX_UNITS. `solve` finds its own caps, so it loses nothing."""
    caps = implied_caps(system)
    if math.isinf(max(map(max, caps.units))):
        return unit_caps(system)
    return replace(caps, units=[tuple(min(cap, MAX_UNITS) for cap in units) for units in caps.units])


def _menus_are_small(system: System, caps: Caps) -> bool:
    """Whether all menus together would be short enough for `choice`.

    Limits may leave few of the possible mixes. So the menus are listed in turn, and the listing stops as soon as
    the share that is left so far, taken for all, is too much.
    """
    possible = list(map(most_mixes, system.subsystems, caps.units))
    in_all, listed, so_far = sum(possible), 0, 0
    if in_all <= _ROOMY_MENUS:
        return True
    for i in range(len(possible)):
        try:
            listed, so_far = listed + len(build_menu(system, i, caps, "all")), so_far + possible[i]
        except MenuTooLarge:
            return False
        if listed * in_all > _ROOMY_MENUS * so_far:
            return False
    return True
