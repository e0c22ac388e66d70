"""`check`: judge claims and designs against the proven optimum."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.inputs import Problem, data_of, design_rows, published_claims, read
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.studies.check.audit import LABELS, Audit, record_of
from rrap_pyomo.studies.check.claims import Claim, parse_claim, published_claim
from rrap_pyomo.studies.check.verdicts import Judge
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.rows import Faults, Row


class _Case(NamedTuple):
    labels: Mapping[str, str]
    problem: Problem
    claim: Claim | None
    design: Design | None


def check(
    problem: Any, claim: str | float | None = None, design: Any = None, *, time_limit: float | None = None
) -> Audit:
    """Judge a claim, a design or both. With neither, judge the problem's `published` and `design` tables.

    `claim` is a reliability, a safety function's PFD, or the amount of the minimised resource. It is judged at its
    digits, so give it as text to keep trailing zeros. `design` is as for `evaluate`; each `run` of it is judged.
    After `time_limit` seconds, or on Ctrl-C, what has no proof yet is `undecided`.
    """
    problem = problem if isinstance(problem, Problem) else read(problem)
    parsed, may_be_amount = (None, False) if claim is None else parse_claim(claim, data_of(problem).system)
    if design is not None:
        cases = [case._replace(claim=parsed) for case in _design_cases(problem, design)]
        if parsed and len(cases) > 1:
            fix = "Leave out the claim, or give the one design that it is about."
            raise InputError(f"There is one claim, but {len(cases)} designs.", fix)
    else:
        cases = [_Case({}, problem, parsed, None)] if parsed else list(_own_cases(problem))
    if not cases:
        fix = "Give a claim or a design, or add a published or design table."
        raise InputError("There is nothing to check.", fix, problem.name)
    with interruptible_run(time_limit) as run:
        judges = _judges(cases, run)
        records = []
        for case in cases:
            judge = judges[case.labels.get("scenario")]
            if parsed and may_be_amount:
                _refuse_if_ambiguous(parsed, judge)
            finding = judge.judge(case.claim, case.design)
            if parsed is None and finding.claim_verdict == "impossible":  # a published row is first of all a value
                finding = replace(finding, verdict="impossible")
            records.append(record_of(case.labels, judge, case.claim, case.design, finding))
    is_table = len(cases) > 1 or (parsed is None and bool(cases[0].labels))
    files = [Path(design)] if isinstance(design, str | os.PathLike) else []
    return Audit(records, is_table, [*data_of(problem).inputs, *files])


def _judges(cases: list[_Case], run: Run) -> dict[str | None, Judge]:
    """One solve for each scenario, started from the best design given, in an equal share of the time left."""
    groups: dict[str | None, list[_Case]] = {}
    for case in cases:
        groups.setdefault(case.labels.get("scenario"), []).append(case)
    judges = {}
    for solved, (scenario, group) in enumerate(groups.items()):
        system = data_of(group[0].problem).system
        start = best_of(*(Design(system, case.design.choices) for case in group if case.design))
        best = solve_exactly(system, run.aside(run.remaining() / (len(groups) - solved), start))
        judges[scenario] = Judge(system, best, run)
    return judges


def _refuse_if_ambiguous(claim: Claim, judge: Judge) -> None:
    if judge.bound <= 1:
        amount, chance = judge.minimised, judge.say.subject(claim)
        fix = f"Type {amount}={claim} or {chance}={claim}."
        raise InputError(f"The claim {claim} could be an amount of {amount} or the {chance}.", fix)


def _own_cases(problem: Problem) -> Iterator[_Case]:
    """The published claims with their designs, and then the designs that no claim is about."""
    claimed = set()
    for each in published_claims(problem):
        labels = {"source": each.source} | ({"scenario": each.scenario} if each.scenario else {})
        yield _Case(
            labels, each.problem, published_claim(each.reliability, each.digits, data_of(problem).system), each.design
        )
        if each.design is not None:
            claimed |= {(each.source, each.scenario), (each.source, None)}
    if data_of(problem).tables.get("design"):
        cases = _design_cases(problem, None)
        yield from (case for case in cases if (case.labels.get("source"), case.labels.get("scenario")) not in claimed)


def _design_cases(problem: Problem, source: Any) -> list[_Case]:
    """A case for each source, scenario and run of a design table. A given report stands for its own design alone."""
    faults = Faults()
    rows = design_rows(problem, source, faults)[0]
    if source is not None:
        rows = [row for row in rows if "source" not in row] or rows
    groups: dict[tuple[tuple[str, str], ...], list[Row]] = {} if rows else {(): []}
    for row in rows:
        groups.setdefault(tuple((label, row[label]) for label in LABELS if label in row), []).append(row)
    scenarios = problem.scenarios() if any("scenario" in row for row in rows) else {}
    cases = []
    for key, group in groups.items():
        labels = dict(key)
        own = scenarios.get(labels["scenario"]) if "scenario" in labels else problem
        if own is None:
            fix = faults.suggest(labels["scenario"], scenarios, "Add it to scenarios, or leave the cell empty.")
            faults.add(f'"{labels["scenario"]}" is not a scenario.', fix, group[0].origin.at("scenario"))
        else:
            cases.append(_Case(labels, own, None, build_design(data_of(own).system, group, faults)))
    faults.raise_any()
    return cases
