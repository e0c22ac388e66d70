"""Sensitivity margins: how far each chosen part's reliability can fall before another design is the best."""

import math
from functools import partial
from typing import Any, NamedTuple

from rrap_pyomo.analysis.resolving import Customize, Resolver
from rrap_pyomo.analysis.sensitivity.search import LOWEST_RELIABILITY, SUPPORTED, Margin, margin_of
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import features_of, unsupported
from rrap_pyomo.problem.system import Part, Row, System
from rrap_pyomo.reliability.kinds.own_model import OwnModel
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.studies.study import Study, Subject, design_data, optimum_for, run_study, study_message


class _PartMargin(NamedTuple):
    subsystems: list[str]  # where the design uses the part
    part: Part
    margin: Margin

    @property
    def factor(self) -> float | None:
        """By how much the part's unreliability can be multiplied before another design wins."""
        lowest, q = self.margin.lowest, self.part.unreliability
        return lowest.unreliability / q if lowest and q else None


def margins(result: Subject, *, customize: Customize | None = None, time_limit: float | None = None) -> Study:
    """For each part of the best design, find the lowest unit reliability at which that design is still the best.

    Parameters
    ----------
    result : Problem, Result, str or path
        A result, or a problem to solve first.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Study

    Examples
    --------
    >>> parts = rrap.margins("singh").to_dict()["parts"]
    >>> all(part["proven"] for part in parts)
    True
    """
    return run_study(margins_study, result, customize, time_limit)


def check_fixed(system: System) -> None:
    """Refuse a problem in which a part has no single, given unit reliability, since a margin lowers that number."""
    for subsystem in system.subsystems:
        if subsystem.is_continuous:
            raise InputError(
                f'Margins need fixed reliabilities, but that of subsystem "{subsystem.name}" is a decision variable.',
                "Give it a reliability, or study the limits instead.",
                subsystem.parts[0].origin.at("reliability_min"),
            )
    own_models = (each.kind.name for each in system.subsystems if isinstance(each.kind, OwnModel))
    refusal = next((f'a model of your own ("{name}")' for name in own_models), None)
    if refusal := refusal or unsupported(features_of(system), SUPPORTED):
        fix = "Use compare, with a sweep of rate_factor or of <component>.<column>."
        raise InputError(f"Margins do not support {refusal}.", fix)


def margins_study(problem: Problem, held: Design | None, resolver: Resolver) -> Study:
    system = data_of(problem).system
    check_fixed(system)
    best, remark = optimum_for("A margin", problem, held, resolver)
    findings = _margins_of(best, _rows_by_part(problem), resolver) if best else []
    said = (
        f"The lowest unit {system.measure} at which the design is still the best, for one part at a time, the tightest "
        f"first. The factor is how many times the part's un{system.measure} that is."
    )
    message = study_message(resolver, remark, said)
    rivals = [finding.margin.rival for finding in findings if finding.margin.rival]
    tables = partial(_tables, system, best, findings, message)
    return Study(problem, rivals, resolver.proven, message, tables, partial(_data, best, findings))


def _margins_of(best: Design, groups: list[list[Row]], resolver: Resolver) -> list[_PartMargin]:
    """The margin of each group of rows that the design uses, the tightest first."""
    system, findings = best.system, []
    for rows in groups:
        used_in = [system.subsystems[i].name for i, p in rows if best.choices[i].counts[p]]
        if used_in:
            i, p = rows[0]
            findings.append(
                _PartMargin(used_in, system.subsystems[i].parts[p], margin_of(system, best, rows, resolver))
            )
    return sorted(findings, key=lambda finding: finding.factor or math.inf)


def _rows_by_part(problem: Problem) -> list[list[Row]]:
    """Group the components rows whose reliability falls together.

    The rows of a catalogue part form one group wherever they have the same life. Any other row is a group of its own.
    """
    catalogue = {row["component"] for row in data_of(problem).tables.get("parts", ())}
    groups: dict[Any, list[Row]] = {}
    for i, subsystem in enumerate(data_of(problem).system.subsystems):
        for p, part in enumerate(subsystem.parts):
            key = (part.name, part.unit._replace(common_cause=0.0)) if part.name in catalogue else (i, p)
            groups.setdefault(key, []).append((i, p))
    return list(groups.values())


def _data(best: Design | None, findings: list[_PartMargin]) -> dict[str, Any]:
    parts = []
    for finding in findings:
        part, lowest, rival = finding.part, finding.margin.lowest, finding.margin.rival
        parts.append(
            {
                "component": part.name,
                "subsystems": finding.subsystems,
                "reliability": part.reliability,
                "unreliability": part.unreliability,
                "lowest_reliability": lowest.reliability if lowest else None,
                "highest_unreliability": lowest.unreliability if lowest else None,
                "factor": finding.factor,
                "proven": finding.margin.proven,
                "proven_between_steps": finding.margin.proven_between_steps,
                "rival": rival.to_rows() if rival else None,
            }
        )
    return {"optimum": design_data(best), "parts": parts}


def _how_proven(margin: Margin) -> str:
    if margin.proven_between_steps:
        return "throughout"
    return "at steps" if margin.proven else "no"


def _what_then(best: Design | None, margin: Margin) -> str:
    if not margin.proven or best is None:
        return "not found"
    if margin.lowest is None:
        return f"nothing, down to {LOWEST_RELIABILITY}"
    return contents.differences(best, margin.rival) if margin.rival else "no design is feasible"


def _tables(system: System, best: Design | None, findings: list[_PartMargin], message: str) -> list[Table]:
    rows = []
    for finding in findings:
        part, lowest = finding.part, finding.margin.lowest
        worst = [lowest.reliability, lowest.unreliability] if lowest else [None, None]
        name = f"{', '.join(finding.subsystems)}: {part.name}"
        margin = finding.margin
        rows.append([name, part.reliability, *worst, finding.factor, _how_proven(margin), _what_then(best, margin)])
    columns = [
        Column("subsystem: component"),
        Column(f"unit {system.measure}", "reliability"),
        Column("can fall to", "reliability"),
        Column(f"un{system.measure} there", "unreliability"),
        Column("factor", "figure"),
        Column("proven"),
        Column("what changes past that"),
    ]
    return [Table("Margins", columns, rows, message, chart=Chart("bars", 0, 4))]
