"""Seeded networks, and their optimum found by scoring every design."""

import math

import numpy as np
from exact.network.shapes import random_structure

from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.problem.structure.evaluation import network_chances
from rrap_pyomo.problem.system import Part, Resource, Subsystem, System
from rrap_pyomo.reliability.chance import losses_of
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.unit import Unit

RANGES = [(0.2, 0.8), (0.2, 0.8), (1, 3), (3, 8), (0.3, 8), (-6, -1)]  # of -log10 q; or if negative, of log10 r


def random_part(rng, name, span, amounts):
    small = 10 ** -abs(rng.uniform(*span)) if rng.random() < 0.96 else rng.choice([0.0, 1.0])
    q, r = (small, 1 - small) if span[0] > 0 else (1 - small, small)
    return Part(name, Unit(q, r), amounts)


def random_system(rng, count, parts=2, most=2, structure=None, span=None):
    """With 0 to 5 resources at odd scales, either objective, optional subsystems, and perfect and useless parts."""
    span, fewest = span or rng.choice(RANGES), rng.choice([0, 1, 1])
    scales = [rng.choice([1, 1, 1e-9, 1e11]) for _ in range(rng.choice([0, 1, 1, 2, 2, 2, 3, 5]))]
    decimals = rng.choice([0, 0, 2, 15])

    def amounts():
        return tuple(round(rng.uniform(0.4, 9), decimals) * scale for scale in scales)

    subsystems = tuple(
        Subsystem(
            str(i), tuple(random_part(rng, str(p), span, amounts()) for p in range(parts)), Active(), fewest, most
        )
        for i in range(count)
    )
    units = count * rng.uniform(0.3 + 0.5 * fewest, 0.9 * most)
    resources = tuple(Resource(f"r{j}", round(units * 4.2) * scale) for j, scale in enumerate(scales))
    system = System(subsystems, resources, structure=structure or random_structure(rng, count))
    if not scales or rng.random() < 0.55:
        return system
    q = np.array([[each.parts[0].unreliability ** rng.randint(1, most) for each in subsystems]])
    failing, working = (float(chance[0]) for chance in network_chances(system.structure, q, 1 - q))
    failing, working = (failing, 1 - failing) if failing < 0.5 else (1 - working, working)
    target = (1.0, 0.0) if rng.random() < 0.1 else (failing, working)
    return (system.with_limits({0: math.inf}) if rng.random() < 0.7 else system).minimising(0, target)


def enumerated(system):
    """The best objective and its loss, or None."""
    menus = build_menus(system, "all")
    picks = np.indices([len(menu) for menu in menus]).reshape(len(menus), math.prod(map(len, menus)))
    usage = sum(menu.usage[rows] for menu, rows in zip(menus, picks, strict=True))
    fits = (usage <= [resource.ceiling for resource in system.resources]).all(axis=1)
    held = [menu[rows] for menu, rows in zip(menus, picks[:, fits], strict=True)]
    q, r = np.array([each.unreliability for each in held]).T, np.array([each.reliability for each in held]).T
    loss = losses_of(*network_chances(system.structure, q, r))
    if system.minimised is None:
        return (loss.min(), loss.min()) if len(loss) else None
    meets = loss <= system.most_loss
    amounts = usage[fits][meets, system.minimised_position]
    return (amounts.min(), loss[meets][amounts <= amounts.min() * (1 + 1e-12)].min()) if len(amounts) else None


def assert_optimal(outcome, best, system):
    if best is None:
        assert outcome.status == "infeasible", system
        return
    assert outcome.status == "optimal", system
    assert math.isclose(outcome.design.objective, best[0], rel_tol=1e-9), system
    assert math.isclose(outcome.design.loss, best[1], rel_tol=1e-9), system
