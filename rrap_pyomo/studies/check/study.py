"""`check`: judge claims and designs against the proven optimum."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of, design_rows, published_claims
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.studies.check.audit import LABELS, Audit, record_of
from rrap_pyomo.studies.check.claims import Claim, parse_claim, published_claim
from rrap_pyomo.studies.check.verdicts import Judge
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.rows import Faults, Row
from rrap_pyomo.tolerances import PROOF_GAP

if TYPE_CHECKING:
    from rrap_pyomo.tables.building.design_forms import DesignLike

_FINER_GAPS = (3e-8, PROOF_GAP)  # to which a problem with ranges is solved again, while a claim is undecided


class _Case(NamedTuple):
    """One thing to judge: a claim, a design or both, with the labels of its row in a table of verdicts."""

    labels: Mapping[str, str]
    problem: Problem
    claim: Claim | None
    design: Design | None


def check(
    problem: ProblemLike,
    claim: str | float | None = None,
    design: "DesignLike | None" = None,
    *,
    time_limit: float | None = None,
) -> Audit:
    """Judge a claim, a design or both against the proven optimum.

    With neither, it judges the problem's own `published` and `design` tables.

    Parameters
    ----------
    problem : Problem, str or path
        A problem, a file, or the name of a bundled example.
    claim : str or float, optional
        A reliability, a safety function's PFD, or the amount of the minimised resource. It is judged at its
        printed digits, so give it as text to keep trailing zeros.
    design : optional
        A design in any form that `evaluate` takes. In a table with a column `run`, each run is judged.
    time_limit : float, optional
        After this many seconds, or on Ctrl-C, whatever has no proof yet is `undecided`.

    Returns
    -------
    Audit

    Examples
    --------
    >>> rrap.check("fyffe", "0.9868").verdict
    'optimal'
    >>> rrap.check("rrap-series", "0.931682340").verdict
    'suboptimal'
    """
    problem = as_problem(problem)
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
    for case in cases:
        if case.design is not None:
            case.design.check_models_hold()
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
        share = run.aside(run.remaining() / (len(groups) - solved), start)
        judge = Judge(system, solve_exactly(system, share), run)
        if judge.best.design is not None:
            judge.best.design.check_models_hold()
        judges[scenario] = _tightened(judge, [case.claim for case in group if case.claim], share)
    return judges


def _tightened(judge: Judge, claims: list[Claim], run: Run) -> Judge:
    """With reliability ranges a proof leaves a gap of 1e-6. Narrow it for as long as a claim lies inside it."""
    for gap in _FINER_GAPS:
        if not judge.system.is_continuous or not any(map(judge.needs_finer_gap, claims)):
            break
        finer, known = solve_exactly(judge.system, run.aside(gap=gap)), judge.best
        design, bound = best_of(finer.design, known.design), max(finer.bound or 0.0, judge.bound)
        judge = Judge(judge.system, replace(finer, design=design, bound=bound), judge.run)
    return judge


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
    """A case for each source, scenario and run of a design table, or of the problem's own if `source` is None.

    A report also holds published designs. Where it is given as the design, only its own design is judged.
    """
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
