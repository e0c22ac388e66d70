"""Which limit hurts: what raising each one buys, and the smallest rise that buys anything."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.resolving import Customize, Resolver, is_better
from rrap_pyomo.inputs import Problem
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, proof_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.report import contents
from rrap_pyomo.report.digits import reliability_text
from rrap_pyomo.report.tabular import Chart, Column, Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, design_data, optimum_for, resolving, study_message, subject
from rrap_pyomo.tolerances import NEGLIGIBLE

RISES = (0.01, 0.05, 0.1)
_LEAST_GAIN = 2e-9  # twice what a proof leaves open
_LEAST_CONTINUOUS_GAIN = 1e-4  # with reliability ranges any rise buys something, so a gain must be worth naming
_TARGET = "target"


@dataclass(frozen=True)
class _Easing:
    """One limit, or the target, at an easier value."""

    name: str
    fraction: float | None  # None for the smallest change that buys anything
    value: float | None  # the new limit or target; None if no change buys anything
    change: float | None
    design: Design | None
    proven: bool


def limit_worth(
    result: Result | Problem,
    rises: Sequence[float] = RISES,
    *,
    customize: Customize | None = None,
    time_limit: float | None = None,
) -> Study:
    """Solve again with each limit raised by these fractions, and by the least that gives a better design.

    A target is eased likewise, by raising the unreliability that it allows.
    """
    problem, held = subject(result, customize)
    with resolving(time_limit, customize) as resolver:
        return worth_study(problem, held, resolver, rises)


def worth_study(problem: Problem, held: Design | None, resolver: Resolver, rises: Sequence[float] = RISES) -> Study:
    system = problem._system
    rises = list(rises) if isinstance(rises, Iterable) else [rises]
    if not all(isinstance(rise, Real) and 0 < rise < math.inf for rise in rises):
        raise InputError(f"The rises are {rises!r}.", "Give fractions above 0: 0.05 raises each limit by 5%.")
    best, remark = optimum_for("The worth of limits", problem, held, resolver)
    easings = list(_easings(system, best, sorted(map(float, rises)), resolver)) if best else []
    gain = f"{system.objective_name} saved" if system.minimises else f"un{system.measure} removed"
    said = f"One limit is eased at a time, and the problem solved again. The gain is the share of {gain}."
    if best and not easings:
        said = "The problem has no limit to ease."
    if system.is_continuous:
        said += f" A change counts as helping from a gain of {_LEAST_CONTINUOUS_GAIN:.2%}."
    message = study_message(resolver, remark, said)
    designs = [easing.design for easing in easings if easing.design]
    tables = partial(_tables, system, best, easings, message)
    return Study(problem, designs, resolver.proven, message, tables, partial(_data, best, easings))


def _easings(system: System, best: Design, rises: list[float], resolver: Resolver) -> Iterator[_Easing]:
    target = system.requirement
    for j, resource in enumerate(system.resources):
        if resource.limit == math.inf:
            continue
        raised = []
        for rise in rises if resource.limit else ():
            limit = float(f"{resource.limit * (1 + rise):.14g}")
            outcome = resolver.solve(system.with_limits({j: limit}), best)
            raised.append(_eased(resource.name, rise, limit, resource.limit, outcome, best))
        yield _smallest_rise(system, j, best, raised, resolver)
        yield from raised
    if target.reliability:
        yield _smallest_drop(system, best, resolver)
        for rise in rises:
            q = min(1.0, target.unreliability * (1 + rise))
            r = max(0.0, target.reliability - (q - target.unreliability))
            outcome = resolver.solve(system.minimising(system.minimised, (q, r)), best)
            yield _eased(_TARGET, rise, r, target.reliability, outcome, best)


def _eased(name: str, fraction: float | None, value: float, before: float, outcome: Outcome, best: Design) -> _Easing:
    """A design that only ties with the best is no change."""
    design = outcome.design
    if design and not is_better(design, best, proof_gap(best.system)):
        design = best
    return _Easing(name, fraction, value, value - before, design, outcome.status == "optimal")


def _nothing(name: str, outcome: Outcome) -> _Easing:
    return _Easing(name, None, None, None, None, outcome.status == "infeasible")


def _least_gain(system: System) -> float:
    return _LEAST_CONTINUOUS_GAIN if system.is_continuous else _LEAST_GAIN


def _cheaper(system: System, best: Design, resolver: Resolver) -> System:
    """The system with the optimum's amount of the minimised resource shut out."""
    under = resolver.just_under(system, system.minimised_position, best.objective)
    return system.with_budget(min(under, best.objective * (1 - _least_gain(system))))


def _smallest_rise(system: System, j: int, best: Design, raised: list[_Easing], resolver: Resolver) -> _Easing:
    """The least of resource j that any better design uses: one solve, with the objective turned into a constraint."""
    resource = system.resources[j]
    if best.objective <= NEGLIGIBLE or system.minimised == j:
        return _Easing(resource.name, None, None, None, None, True)
    if system.minimises:
        turned = _cheaper(system, best, resolver).minimising(j)
    else:
        wanted = min(best.loss * (1 - _least_gain(system)), -math.log(NEGLIGIBLE))
        turned = system.minimising(j, system.chances_at(wanted))

    def helps(design: Design | None) -> bool:
        return design is not None and design.objective < best.objective * (1 - _least_gain(system))

    start = next((each.design for each in raised if helps(each.design)), None)
    if start is None:
        # With the limit lifted, one plain solve shows whether any rise helps, unless a part is then unbounded.
        with contextlib.suppress(InputError):
            lifted = resolver.solve(system.with_limits({j: math.inf}), best)
            if not helps(lifted.design):
                return _Easing(resource.name, None, None, None, None, lifted.status == "optimal")
            start = lifted.design
    least = resolver.solve(turned.with_limits({j: start.amounts[j] if start else math.inf}), start)
    if least.design is None:
        return _nothing(resource.name, least)
    limit = least.design.amounts[j]
    outcome = resolver.solve(system.with_limits({j: limit}), least.design)
    easing = _eased(resource.name, None, limit, resource.limit, outcome, best)
    return replace(easing, proven=easing.proven and least.status == "optimal")


def _smallest_drop(system: System, best: Design, resolver: Resolver) -> _Easing:
    """The highest target that a cheaper design meets."""
    if best.objective <= 0:
        return _Easing(_TARGET, None, None, None, None, True)
    highest = resolver.solve(_cheaper(system, best, resolver).maximising())
    if highest.design is None:
        return _nothing(_TARGET, highest)
    q, r, target = highest.design.unreliability, highest.design.reliability, system.requirement
    outcome = resolver.solve(system.minimising(system.minimised, (q, r)), highest.design)
    easing = _eased(_TARGET, None, r, target.reliability, outcome, best)
    return replace(easing, change=target.unreliability - q, proven=easing.proven and highest.status == "optimal")


def _gain(best: Design | None, design: Design | None) -> float | None:
    if best is None or design is None:
        return None
    before, after = ((each.objective if best.system.minimises else each.unreliability) for each in (best, design))
    return 1 - after / before if before else 0.0


def _data(best: Design | None, easings: list[_Easing]) -> dict[str, Any]:
    return {
        "optimum": design_data(best),
        "limits": [
            {"limit": each.name, "rise": each.fraction, "value": each.value, "change": each.change}
            | {"gain": _gain(best, each.design), "proven": each.proven, **design_data(each.design)}
            for each in easings
        ],
    }


def _label(easing: _Easing) -> str:
    if easing.fraction is not None:
        return f"{easing.name}{': failures' if easing.name == _TARGET else ''} +{100 * easing.fraction:g}%"
    if easing.change is None:
        return f"{easing.name}: " + ("no change helps" if easing.proven else "least change not found")
    return f"{easing.name} {easing.change:+,.7g}, the least that helps"


def _tables(system: System, best: Design | None, easings: list[_Easing], message: str) -> list[Table]:
    rows = []
    for each in easings:
        change = contents.differences(best, each.design) if best and each.design else None
        doubt = "" if each.proven else " (not proven)"
        cells = contents.design_cells(system, each.design)
        value = reliability_text(each.value, 1 - each.value) if each.name == _TARGET and each.value else each.value
        rows.append([_label(each) + doubt, value, _gain(best, each.design), *cells, change])
    first = [Column("easing"), Column("new value", "amount"), Column("gain", "share", bar=True)]
    columns = [*first, *contents.design_columns(system), Column("change in the design")]
    return [Table("Worth of limits", columns, rows, message, chart=Chart("bars", 0, 2))]
