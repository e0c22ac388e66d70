"""How a report opens: the goal, the decision in plain sentences, what is proven, and the headline figures."""

import math
from collections.abc import Callable, Iterator
from datetime import date

from rrap_pyomo.analysis.metrics.conditions import own_requirement, time_of
from rrap_pyomo.analysis.metrics.headline import figures_of, life_figures
from rrap_pyomo.analysis.pareto.around_design import main_resource
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.kinds.safety import HOURS_A_YEAR
from rrap_pyomo.report.content.design_words import copies_text, counted, failure_name, models_hold
from rrap_pyomo.report.content.facts import (
    Fact,
    chance_facts,
    design_facts,
    facts_compared,
    measure_name,
    mission_fact,
    resource_fact,
    side_of_target,
    span_fact,
    target_text,
)
from rrap_pyomo.report.content.labels import capitalised, listed, resource_name, sentences
from rrap_pyomo.report.content.purchase import Purchase, amounts_bought, purchases
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.safety import intervals_sentence, route_caveat, sil_sentence
from rrap_pyomo.report.content.tabular import Table, shortened
from rrap_pyomo.tables.building.resources import find_name
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.version import __version__

_MOST_PARTS_NAMED = 4
_LONGEST_NAME = 40
SIGNATURES = ("Prepared by", "Checked by", "Approved by")


def title(system: System) -> str:
    return system.name or "Redundancy allocation"


def goal(system: System) -> str:
    """What was asked for, such as "Least cost with reliability at least 98%"."""
    measure, is_safety = measure_name(system) + _over_scenarios(system), system.measure == "pfd"
    if system.minimises:
        said = f"Least {resource_name(system.resources[system.minimised_position])}"
        if system.requirement.reliability:
            said += f" for SIL {system.requirement.sil}, with" if system.requirement.sil else " with"
            said += f" {measure} {side_of_target(system)} {target_text(system, system.requirement)}"
    else:
        said = f"{'Lowest' if is_safety else 'Highest'} {measure} within the limits"
    if others := sum(not each.overall for each in system.requirements):
        said += ", and a target at another time" if others == 1 else ", and targets at other times"
    return said


def _over_scenarios(system: System) -> str:
    """How the scenarios count. Under robust = worst each is a requirement; under mean they share one."""
    first, *others = system.conditions
    if first.scenario is None:
        return ""
    if not others:
        return f' in the scenario "{first.name}"'
    return " in the worst scenario" if len(system.requirements) > 1 else " averaged over the scenarios"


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
    if report.existing == design and not is_given:
        return "Keep the design as it is."
    bought = _parts_text(purchases(design, before), "the parts in the bill of materials")
    bought = bought + _price(design, before) if bought else "nothing"
    if before is None:
        return sentences(f"This design has {bought}." if is_given else f"Buy {bought}.", _copies(design))
    said = f"This design adds {bought}" if is_given else f"Buy {bought}"
    if dropped := _parts_text(purchases(before, design), 'the units that "Changes" lists'):
        said += f", and takes out {dropped}" if is_given else f", and take out {dropped}"
    return sentences(f"{said}.", _copies(design))


def _copies(design: Design) -> str:
    """How many copies there are of each assembly at the top of the tree."""
    tops = [placed for placed in design.tree if placed.subsystem.members and placed.units and not placed.parents]
    named = [f"{copies_text(each.units)} of {shortened(each.subsystem.name, _LONGEST_NAME)}" for each in tops]
    return f"The design has {listed(named, _MOST_PARTS_NAMED)}." if named else ""


def _parts_text(bought: list[Purchase], if_many: str) -> str:
    """Each part with its units, where there are few enough for a sentence."""
    rows = [(each.units, each.part, each.subsystem) for each in bought if each.units and each.subsystem]
    if len(rows) > _MOST_PARTS_NAMED:
        return if_many
    texts = []
    for units, *names in rows:
        part, subsystem = (shortened(name, _LONGEST_NAME) for name in names)
        texts.append(counted(units, part) if part == subsystem else f"{counted(units, part)} in {subsystem}")
    return listed(texts)


def _price(design: Design, before: Design | None) -> str:
    """The clause that gives the amount of what is minimised, or else of the cost, or else of the first limit."""
    system = design.system
    if not system.resources:
        return ""
    cost = find_name("cost", (resource.name for resource in system.resources))
    j = main_resource(system) if system.minimises or cost is None else cost
    resource, amount = system.resources[j], amounts_bought(design, before)[j]
    if not math.isfinite(amount):
        return ""
    return f", at a total {resource_name(resource)} of {resource_fact(system, resource, amount).text}"


def _effect(report: Report, design: Design) -> str:
    """What the design achieves, against the plant as it is and against the target."""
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
        return sentences(f"{said}.", sil_sentence(figures), intervals_sentence(figures["voted_groups"], data))
    if "hours_short_per_year" in figures:
        said += f", and output falls short for {span_fact('', figures['hours_short_per_year']).text} a year"
    elif "downtime_per_year" in figures:
        said += f", and downtime {change(lambda each: span_fact('', HOURS_A_YEAR * each.unreliability))} a year"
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
    """The solver's message, what the design breaks, and what a safety function leaves unassessed."""
    message, design = report.outcome.message, report.design
    broken = [str(violation) for violation in design.violations] if design else []
    lines = [line for line in (message, *(text for text in broken if text not in message)) if line]
    if design and report.system.measure == "pfd":
        figures = report.quick_figures
        lines.append(sentences(route_caveat(figures["voted_groups"]), f"{figures['not_assessed']} are not assessed."))
    return lines


def ignored(data: ProblemData) -> str:
    """What the input holds that had no part in the result."""
    asked = [f'"{shortened(name, _LONGEST_NAME)}"' for name in data.reading.ignored]
    unused = (
        f'"{shortened(row["text"], _LONGEST_NAME)}"'
        for row in data.reading.to_rows()
        if row["cells"] and not row["read_as"]
    )
    harmless = [text for text in dict.fromkeys(unused) if text not in asked]
    return sentences(
        f"Ignored on request: {listed(asked, len(asked))}." if asked else "",
        f"Read, but with no bearing on the result: {listed(harmless, 6)}." if harmless else "",
    )


def facts(report: Report) -> Iterator[Fact]:
    """The design's headline figures and, where it is not proven optimal, the bound."""
    system = report.system
    if report.design:
        yield from design_facts(report.design, report.figures, report.data)
    bound, unreliability_bound = report.bounds()
    if bound is None or report.outcome.status == "optimal":
        return
    if system.minimises:
        resource = system.resources[system.minimised_position]
        yield resource_fact(system, resource, bound)._replace(title=f"Least {resource_name(resource)} not ruled out")
    else:
        yield Fact(f"Least {failure_name(system)} not ruled out", unreliability_bound, "unreliability")


def before_and_after(report: Report, before: Design) -> Table:
    assert report.design is not None
    old = design_facts(before, life_figures(before, report.outcome.spare_seconds) | figures_of(before), report.data)
    new = design_facts(report.design, report.figures, report.data)
    note = "The plant as it is, and with this design."
    if not models_hold(before):
        note += " The equations no longer hold for the plant as it is, so its figures are only rough."
    return facts_compared("Before and after", [("Before", old), ("After", new)], note)
