"""A network's unreliability as a linear expression: probability flows down its decision diagram."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.errors import InputError
from rrap_pyomo.models.choice import over_options
from rrap_pyomo.models.scaling import SCALE
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import whole_diagram
from rrap_pyomo.reliability.bdd.diagram import WORKING, Diagram
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import CUT_SLACK, FINE_FLOWS, FLOW_HEADROOM, NEGLIGIBLE

MAX_FLOWS = 200_000

_LEAST_SHARE = 1e-3  # of its node's unit, that a flow's unit can be
_LEAST_ENTRY, _MOST_ENTRY = 1e-6, 1e3  # smaller entries are dropped and larger ones clipped, which only understates


_Weighted = list[tuple[float, Any]]  # flows, each with a coefficient


def add_flows(block: Any, scope: Scope) -> Any:
    """An expression whose least value, at given picks, is the network's unreliability Q.

    flow[s, n, o] is the chance of passing through node n of the diagram if its subsystem s takes option o, and else 0:

        only_if_picked    flow[s, n, o] <= most[n, o] pick[s, o]
        all_if_picked     flow[s, n, o] >= least[n] pick[s, o]
        passed_on         sum over o of flow[s, n, o] >= the q[o] and r[o] shares of the flows that lead into n

    With v[n] the chance of failing from n if every later subsystem takes its best option,

        Q = v[root] + sum of flow[s, n, o] (q[o] v[n if failed] + r[o] v[n if working] - v[n])

    No term is negative, so a flow that is lost to a tolerance only understates Q. Each flow is measured
    in units of the most that it can be in a design within `scope.most_failure`; worse designs may be cut off.
    """
    assert scope.system.structure is not None
    diagram = whole_diagram(modules_of(scope.system.structure))
    ceiling = max(scope.most_failure, NEGLIGIBLE)
    names = [scope.system.subsystems[i].name for i in diagram.order]
    menus = [scope.named[s].options for s in names]
    _check_size(diagram, menus)
    values = _best_values(diagram, menus)
    block.flow = pyo.Var(pyo.Any, dense=False, bounds=(0, 1), doc="The chance of passing a node, scaled")
    block.only_if_picked = pyo.Constraint(pyo.Any, doc="Nothing flows through an option that is not taken")
    block.all_if_picked = pyo.Constraint(pyo.Any, doc="The least flow goes through the option that is taken")
    block.passed_on = pyo.Constraint(pyo.Any, doc="What reaches a node goes on")
    if ceiling < FINE_FLOWS:
        _add_cuts(block, scope, diagram, names, ceiling)
    most = least = np.eye(diagram.widths[0])[diagram.root]  # [node]: bounds on the chance of passing through it
    arriving: dict[int, _Weighted] = {}
    terms: _Weighted = []
    for level, (s, menu) in enumerate(zip(names, menus, strict=True)):
        q, r, after = menu.unreliability, menu.reliability, values[level + 1]
        leaving: dict[int, _Weighted] = defaultdict(list)
        for node in range(2, diagram.widths[level]):
            low, high = int(diagram.if_failed[level][node]), int(diagram.if_working[level][node])
            unit = FLOW_HEADROOM * _most_mass(most[node], values[level][node : node + 1], ceiling)[0]
            if unit < NEGLIGIBLE:
                continue
            if low == high and level:  # this subsystem does not matter here, so the flow passes straight on
                leaving[low] += arriving.get(node, [])
                continue
            units = np.maximum(_most_mass(unit, q * after[low] + r * after[high], ceiling), _LEAST_SHARE * unit)
            flows = _add_flows_of_node(block, scope, s, node, np.minimum(least[node] / units, 1))
            inflow = _sum([(mass / unit, flow) for mass, flow in arriving.get(node, [])], _MOST_ENTRY)
            from_source = 1 / unit if level == 0 else 0.0
            block.passed_on[s, node] = _sum(zip(units / unit, flows, strict=True), 1) >= inflow + from_source
            leaving[low] += zip(units * q, flows, strict=True)
            leaving[high] += zip(units * r, flows, strict=True)
            extra = units * (q - q.min()) * (after[low] - after[high])
            terms += zip(np.minimum(extra, _MOST_ENTRY * ceiling) / ceiling * SCALE, flows, strict=True)
        arriving = leaving
        most = diagram.mass_limits(level, most, q.max(), r.max())
        least = diagram.mass_limits(level, least, q.min(), r.min())
    floor = min(float(values[0][diagram.root]), _MOST_ENTRY * ceiling)
    return floor + ceiling / SCALE * _sum(terms, _MOST_ENTRY * SCALE)


def _add_flows_of_node(block: Any, scope: Scope, s: str, node: int, least_shares: Floats) -> list[Any]:
    """A flow for each option of subsystem s, tied to that option's pick."""
    flows = []
    for o, share in zip(scope.named[s].option_names, least_shares.tolist(), strict=True):
        flow = block.flow[s, node, o]
        flow.set_value(0)
        block.only_if_picked[s, node, o] = flow <= block.pick[s, o]
        if share >= _LEAST_SHARE:
            block.all_if_picked[s, node, o] = flow >= share * block.pick[s, o]
        flows.append(flow)
    return flows


def _add_cuts(block: Any, scope: Scope, diagram: Diagram, names: list[str], ceiling: float) -> None:
    """Require that no cut set fails with a chance above the ceiling. Being in logarithms, it is accurate at any scale.

    With depth[n] the least sum of ln q / ln ceiling over the failures on a way from n to FAILED, where it is 0:

        depth_if_failed     depth[n] <= depth[n if failed] + sum over o of pick[s, o] ln q[o] / ln ceiling
        depth_if_working    depth[n] <= depth[n if working]
        depth[root] >= 1
    """
    block.depth = pyo.Var(pyo.Any, dense=False, bounds=(0, 1), doc="How unlikely the likeliest cut from a node is")
    block.depth_if_failed = pyo.Constraint(pyo.Any, doc="A cut may hold this subsystem")
    block.depth_if_working = pyo.Constraint(pyo.Any, doc="A cut may spare this subsystem")
    depths: list[Any] = [0.0, None]
    for level, s in reversed(list(enumerate(names))):
        shares = np.log(np.maximum(scope.named[s].options.unreliability, ceiling)) / np.log(ceiling)
        own = over_options(block, scope, s, shares * (1 + CUT_SLACK) + _LEAST_ENTRY)
        after, depths = depths, [0.0, None]
        for low, high in zip(diagram.if_failed[level][2:], diagram.if_working[level][2:], strict=True):
            node = len(depths)
            depths.append(after[low] if low == high else block.depth[s, node])
            if low != high:
                block.depth_if_failed[s, node] = depths[node] <= after[low] + own
                if high != WORKING:
                    block.depth_if_working[s, node] = depths[node] <= after[high]
    if names:
        depths[diagram.root].setlb(1)


def _best_values(diagram: Diagram, levels: list[Menu]) -> list[Floats]:
    """For each level, [node]: the chance of failing from there, if every subsystem takes its most reliable option."""
    values = [np.array([1.0, 0.0])]
    for level, menu in reversed(list(enumerate(levels))):
        values.append(diagram.step_back(level, values[-1], menu.unreliability.min(), menu.reliability.max()))
    return values[::-1]


def _most_mass(most: float, values: Floats, ceiling: float) -> Floats:
    """The most chance that can pass a point from which the system fails with each of these `values`.

    The product of the two is part of Q, which is at most the ceiling.
    """
    return np.minimum(most, 1 / np.maximum(values / ceiling / FLOW_HEADROOM, 1 / FLOW_HEADROOM))


def _sum(terms: Any, most: float) -> Any:
    """The sum of weight x variable, with tiny weights dropped and none above `most`."""
    kept = [(min(float(weight), most), variable) for weight, variable in terms if weight >= _LEAST_ENTRY]
    return LinearExpression(constant=0, linear_coefs=[w for w, _ in kept], linear_vars=[v for _, v in kept])


def _check_size(diagram: Diagram, levels: list[Menu]) -> None:
    deciding = [np.count_nonzero(low != high) for low, high in zip(diagram.if_failed, diagram.if_working, strict=True)]
    flows = sum(nodes * len(menu) for nodes, menu in zip(deciding, levels, strict=True))
    if flows > MAX_FLOWS:
        raise InputError(
            f"The Pyomo model of this network would have {flows:,} flow variables, and the limit is {MAX_FLOWS:,}.",
            "Lower max_units or set mixing to false, or solve the problem itself with the method auto.",
        )
