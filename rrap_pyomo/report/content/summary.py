"""How a report opens: the goal, the decision in plain sentences, what is proven, and the headline figures."""

import math
from collections.abc import Callable, Iterator
from datetime import date

from rrap_pyomo.analysis.metrics.conditions import own_requirement, time_of
from rrap_pyomo.analysis.metrics.headline import Figures, figures_of, life_figures
from rrap_pyomo.analysis.metrics.safety import NOT_ASSESSED
from rrap_pyomo.analysis.pareto.around_design import main_resource
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.design_words import capitalised, failure_name, plural, resource_name
from rrap_pyomo.report.content.facts import (
    Fact,
    chance_facts,
    figure_facts,
    measure_name,
    mission_fact,
    span_fact,
    target_text,
    use_facts,
)
from rrap_pyomo.report.content.purchase import amounts_bought, kept_units
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.tables.building.resources import find_name
from rrap_pyomo.tables.names import split_unit
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.version import __version__

SIGNATURES = ("Prepared by", "Checked by", "Approved by")


def title(system: System) -> str:
    return system.name or "Redundancy allocation"


def goal(system: System) -> str:
    measure, is_safety = measure_name(system), system.measure == "pfd"
    measure += _over_scenarios(system)
    if system.minimises:
        said = f"Least {resource_name(system.resources[system.minimised_position])}"
        if system.requirement.reliability:
            said += f" with {measure} at {'most' if is_safety else 'least'} {target_text(system, system.requirement)}"
    else:
        said = f"{'Lowest' if is_safety else 'Highest'} {measure} within the limits"
    others = sum(not each.overall for each in system.requirements)
    return said + f", and {'a target at another time' if others == 1 else 'targets at other times'}" * bool(others)


def _over_scenarios(system: System) -> str:
    if system.conditions[0].scenario is None:
        return ""
    return " in the worst scenario" if len(system.requirement.weights) == 1 else " averaged over the scenarios"


def provenance(data: ProblemData) -> list[tuple[str, str]]:
    """Where the report comes from. Only the names of files are given, since a report leaves its machine."""
    files = ", ".join(path.name for path in data.inputs)
    lines = [("Input", files), ("Source of the data", data.tables["settings"].get("reference"))]
    lines += [("Written by", f"rrap-pyomo {__version__}"), ("Date", date.today().isoformat())]
    return [(label, text) for label, text in lines if text]


def decision(report: Report) -> str:
    """What to do, and what it achieves."""
    design = report.design
    return f"{_action(report, design)} {_effect(report, design)}" if design else ""


def _action(report: Report, design: Design) -> str:
    """A design that was found is recommended, and one that was given is only described."""
    before, is_given = report.before, report.method == "evaluate"
    units, price = sum(sum(choice.counts) for choice in design.choices), _price(design, before)
    if before is None:
        if report.existing and not is_given:
            return f"Keep the design as it is, with its {plural(units, 'unit')}."
        return f"{'This design has' if is_given else 'Buy'} {plural(units, 'unit')}{price}."
    kept = sum(map(sum, kept_units(design, before)))
    dropped = sum(sum(choice.counts) for choice in before.choices) - kept
    added = plural(units - kept, "new unit") + price if units > kept else "nothing"
    buy, remove = ("This design adds", "takes out") if is_given else ("Buy", "take out")
    return f"{buy} {added}" + f", and {remove} {plural(dropped, 'unit')}" * bool(dropped) + "."


def _price(design: Design, before: Design | None) -> str:
    """Of what is minimised, or else of the cost, or else of the first resource with a limit."""
    system, amounts = design.system, amounts_bought(design, before)
    if not system.resources:
        return ""
    j = None if system.minimises else find_name("cost", (resource.name for resource in system.resources))
    if not math.isfinite(amount := amounts[j := main_resource(system) if j is None else j]):
        return ""
    name, unit = split_unit(system.resources[j].name)
    name = name.lower() if name.istitle() else name
    return f", at a total {name} of {Fact(name, amount, 'amount', unit or system.resources[j].unit).text}"


def _effect(report: Report, design: Design) -> str:
    system, data, figures = design.system, report.data, report.quick_figures
    # A plant that cannot work without the new units has no figure to compare with.
    before = report.before if report.before and report.before.reliability else None

    def change(fact_of: Callable[[Design], Fact]) -> str:
        now = fact_of(design).text
        return f"goes from {fact_of(before).text} to {now}" if before else f"is {now}"

    hours, *others = {time_of(system, condition) for condition, _ in own_requirement(design).weights}
    period = f" over {mission_fact(data)._replace(value=hours).text}" if hours and not others else ""
    said = f"{capitalised(measure_name(system))}{period}{_over_scenarios(system)}"
    said += f" {change(lambda each: next(chance_facts(each)))}"
    if system.requirement.reliability:
        said += f", against a target of {target_text(system, system.requirement)}"
    if "pfd" in figures:
        said += f": the band of SIL {figures['sil']}" if figures["sil"] else ": below SIL 1"
    elif "hours_short_per_year" in figures:
        said += f", and output falls short for {span_fact('', figures['hours_short_per_year']).text} a year"
    elif "downtime_per_year" in figures:
        said += f", and downtime {change(lambda each: span_fact('', 8760 * each.unreliability))} a year"
    return f"{said}."


def verdict(report: Report) -> str:
    """One sentence on what is and is not proven."""
    outcome = report.outcome
    if outcome.status == "optimal":
        return "Proven optimal: no design that meets the requirements is better."
    if outcome.status == "feasible":
        gap = "" if outcome.gap is None else f" The gap to the proven bound is {100 * outcome.gap:.3g}%."
        return f"Meets the requirements, but is not proven optimal.{gap}"
    if outcome.design is not None:
        return "This design breaks the requirements."
    if outcome.status == "infeasible":
        return "Proven infeasible: no design meets the requirements."
    return "Stopped with no design, though one may exist."


def remarks(report: Report) -> list[str]:
    """The solver's message, and what the design breaks."""
    message, design = report.outcome.message, report.design
    broken = [str(violation) for violation in design.violations] if design else []
    lines = [line for line in (message, *(text for text in broken if text not in message)) if line]
    return lines + [f"{NOT_ASSESSED} are not assessed."] * (design is not None and report.system.measure == "pfd")


def _of_design(design: Design, figures: Figures, data: ProblemData) -> list[Fact]:
    return [*chance_facts(design), *figure_facts(figures, data), *use_facts(design)]


def facts(report: Report) -> Iterator[Fact]:
    system = report.system
    if report.design:
        yield from _of_design(report.design, report.figures, report.data)
    bound, unreliability_bound = report.bounds()
    if bound is not None and report.outcome.status != "optimal":
        if system.minimises:
            yield Fact(f"Least {system.objective_name} not ruled out", bound, "amount")
        else:
            yield Fact(f"Least {failure_name(system)} not ruled out", unreliability_bound, "unreliability")


def before_and_after(report: Report, before: Design) -> Table:
    assert report.design is not None
    old = {fact.title: fact for fact in _of_design(before, life_figures(before) | figures_of(before), report.data)}
    new = _of_design(report.design, report.figures, report.data)
    rows = [
        [fact.label, fact._replace(value=old[fact.title].value).number if fact.title in old else None, fact.number]
        for fact in new
    ]
    columns = [Column("figure"), Column("before", "amount"), Column("after", "amount")]
    note = "The plant as it is, and with this design."
    return Table("Before and after", columns, rows, note, row_kinds=[fact.kind for fact in new])
