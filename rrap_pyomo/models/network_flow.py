"""A network's unreliability as a linear expression: probability flows down its decision diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import whole_diagram
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.bdd.diagram import WORKING, Diagram
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import NEGLIGIBLE

MAX_FLOWS = 200_000

_SCALE = 1e6  # the value of the expression at the ceiling
_LEAST_SHARE = 1e-3  # of its node's unit, that a flow's unit can be
_LEAST_ENTRY, _MOST_ENTRY = 1e-6, 1e3  # smaller entries are dropped and larger ones clipped, which only understates
_HEADROOM = 1.01  # with flows at their very limits, presolve calls feasible models infeasible
_FINE_CEILING = 1e-4  # under it, flows that matter can be lost to a tolerance
_NOISE = 1e-4


def add_failure(
    block: Any, system: System, menus: Sequence[Menu], picks: Sequence[Sequence[Any]], ceiling: float
) -> tuple[Any, float]:
    """An expression whose least value, at given picks, is Q x 1e6 / ceiling; and how far its bound may be off.

    f[n, o] is the chance of passing through node n if its subsystem takes option o, and else 0:

        only_if_picked     f[n, o] <= most[n, o] x pick[o]
        all_if_picked      f[n, o] >= least[n] x pick[o]
        passed_on          sum over o of f[n, o] >= the q[o] f[m, o] and r[o] f[m, o] of the arcs from m into n

    With v[n] the chance of failing from n if every later subsystem takes its best option,

        Q = v[root] + sum of f[n, o] x (q[o] v[n if failed] + r[o] v[n if working] - v[n])

    No term is negative, so a flow that is lost to a tolerance only understates Q. Each flow is measured
    in units of the most it can be in a design with Q <= ceiling; worse designs may be cut off.
    """
    assert system.structure is not None
    diagram = whole_diagram(modules_of(system.structure))
    ceiling = max(ceiling, NEGLIGIBLE)
    levels = [menus[i] for i in diagram.order]
    _check_size(diagram, levels)
    best_values = _best_values(diagram, levels)
    block.flow = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    block.only_if_picked, block.all_if_picked = pyo.ConstraintList(), pyo.ConstraintList()
    block.passed_on = pyo.ConstraintList()
    if ceiling < _FINE_CEILING:
        _add_cuts(block, diagram, levels, [picks[i] for i in diagram.order], ceiling)
    most = least = np.eye(diagram.widths[0])[diagram.root]
    arriving: dict[int, list[tuple[float, Any]]] = {}
    terms: list[tuple[float, Any]] = []
    for level, (i, menu) in enumerate(zip(diagram.order, levels, strict=True)):
        q, r, values = menu.unreliability, menu.reliability, best_values[level + 1]
        leaving: dict[int, list[tuple[float, Any]]] = {}
        for node in range(2, diagram.widths[level]):
            low, high = int(diagram.if_failed[level][node]), int(diagram.if_working[level][node])
            unit = _HEADROOM * _most_mass(most[node], best_values[level][node : node + 1], ceiling)[0]
            if unit < NEGLIGIBLE:
                continue
            if low == high and level:
                leaving.setdefault(low, []).extend(arriving.get(node, []))
                continue
            units = np.maximum(_most_mass(unit, q * values[low] + r * values[high], ceiling), _LEAST_SHARE * unit)
            flows = [block.flow[level, node, option] for option in range(len(menu))]
            for flow, pick, share in zip(flows, picks[i], np.minimum(least[node] / units, 1).tolist(), strict=True):
                block.only_if_picked.add(flow <= pick)
                if share >= _LEAST_SHARE:
                    block.all_if_picked.add(flow >= share * pick)
            inflow = _linear([(mass / unit, flow) for mass, flow in arriving.get(node, [])], _MOST_ENTRY)
            block.passed_on.add(_linear(zip(units / unit, flows, strict=True), 1) >= inflow + (level == 0) / unit)
            leaving.setdefault(low, []).extend(zip(units * q, flows, strict=True))
            leaving.setdefault(high, []).extend(zip(units * r, flows, strict=True))
            extra = units * (q - q.min()) * (values[low] - values[high])
            terms += zip(np.minimum(extra, _MOST_ENTRY * ceiling) / ceiling * _SCALE, flows, strict=True)
        arriving = leaving
        most = diagram.mass_limits(level, most, q.max(), r.max())
        least = diagram.mass_limits(level, least, q.min(), r.min())
    floor = min(best_values[0][diagram.root], _MOST_ENTRY * ceiling) / ceiling * _SCALE
    return _linear(terms, _MOST_ENTRY * _SCALE) + float(floor), _NOISE


def _add_cuts(block: Any, diagram: Diagram, levels: list[Menu], picks: list[Sequence[Any]], ceiling: float) -> None:
    """No cut is likelier than the ceiling. In logarithms this holds at any scale, which flows do not.

    With d[n] the least sum of ln q / ln ceiling over the failures on a way from n to FAILED:

        cut_depth    d[n] <= d[n if working],   d[n] <= d[n if failed] + sum of pick[o] x ln q[o] / ln ceiling
        d[root] >= 1,   d[FAILED] = 0
    """
    block.depth, block.cut_depth = pyo.Var(pyo.Any, dense=False, bounds=(0, 1)), pyo.ConstraintList()
    depths: list[Any] = [0.0, None]
    for level, menu in reversed(list(enumerate(levels))):
        shares = np.log(np.maximum(menu.unreliability, ceiling)) / np.log(ceiling)
        own = _linear(zip(shares * (1 + 1e-4) + _LEAST_ENTRY, picks[level], strict=True), 2)
        after, depths = depths, [0.0, None]
        for low, high in zip(diagram.if_failed[level][2:], diagram.if_working[level][2:], strict=True):
            depths.append(after[low] if low == high else block.depth[level, len(depths)])
            if low != high:
                block.cut_depth.add(depths[-1] <= after[low] + own)
                if high != WORKING:
                    block.cut_depth.add(depths[-1] <= after[high])
    if levels:
        depths[diagram.root].setlb(1)


def _best_values(diagram: Diagram, levels: list[Menu]) -> list[Floats]:
    values = [np.array([1.0, 0.0])]
    for level, menu in reversed(list(enumerate(levels))):
        values.append(diagram.step_back(level, values[-1], menu.unreliability.min(), menu.reliability.max()))
    return values[::-1]


def _most_mass(most: float, values: Floats, ceiling: float) -> Floats:
    """A mass that goes on to fail with these chances adds its product with them to Q."""
    return np.minimum(most, 1 / np.maximum(values / ceiling / _HEADROOM, 1 / _HEADROOM))


def _linear(terms: Any, most: float) -> Any:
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
