"""The headline figures of a design, each with a title and a unit that people use."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rrap_pyomo.analysis.metrics.conditions import has_partial_credit
from rrap_pyomo.analysis.metrics.headline import Figures
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.problem.system import Resource, System
from rrap_pyomo.report.content.design_words import failure_name
from rrap_pyomo.report.content.digits import Kind, cell_text, finite
from rrap_pyomo.report.content.labels import capitalised, resource_name, resource_unit, with_unit
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.content.typed_units import capacity_unit, mission_unit, suited_unit
from rrap_pyomo.tables.building.resources import SPURIOUS_TRIPS
from rrap_pyomo.tables.problem_data import ProblemData

_SIGNS_IN_FRONT = ("$", "€", "£", "¥")


class Fact(NamedTuple):
    """One figure. Its `value` is in hours if it is a time, and its `number` is in the `unit` that is shown."""

    title: str
    value: Any
    kind: Kind
    unit: str = ""
    size: float = 1.0  # of that unit, in the unit of `value`

    @property
    def number(self) -> Any:
        return self.value if self.size == 1 or self.value is None else self.value / self.size

    @property
    def label(self) -> str:
        return with_unit(self.title, self.unit)

    @property
    def text(self) -> str:
        number = cell_text(self.number, self.kind)
        if self.unit in _SIGNS_IN_FRONT:
            return f"{self.unit}{number}"
        is_singular = number == "1" and self.unit in ("years", "months", "weeks", "days", "hours")
        return f"{number} {self.unit[:-1] if is_singular else self.unit}".rstrip()


def measure_name(system: System) -> str:
    """What the figure of merit is called."""
    if system.measure == "pfd":
        return "PFDavg"
    if has_partial_credit(system):
        return "production availability" if system.measure == "availability" else "share of the demand delivered"
    return system.measure


def side_of_target(system: System) -> str:
    """How the measure must compare with its target. A SIL is not met by a tie."""
    if system.measure != "pfd":
        return "at least"
    return "under" if system.requirement.sil else "at most"


def target_text(system: System, target: Requirement) -> str:
    return f"{target.unreliability:.14g}" if system.measure == "pfd" else f"{100 * target.reliability:.14g}%"


def chance_facts(design: Design) -> Iterator[Fact]:
    """The reliability and the unreliability, in the words of the measure. A safety function has only its PFD."""
    system = design.system
    if system.measure != "pfd":
        value = "over 99.999999999999%" if 0 < design.unreliability < 1e-14 else design.reliability
        yield Fact(capitalised(measure_name(system)), value, "percent")
    yield Fact(capitalised(failure_name(system)), design.unreliability, "unreliability")


def sil_text(sil: int | None) -> str:
    if sil is None:
        return "not assessed"
    return f"SIL {sil}" if sil else "no SIL"


def span_fact(title: str, hours: float) -> Fact:
    """A length of time, in the unit that suits it."""
    return Fact(title, hours, "figure", *suited_unit(hours))


def figure_facts(figures: Figures, data: ProblemData) -> Iterator[Fact]:
    if "hours_short_per_year" in figures:
        yield span_fact("Short of demand a year", figures["hours_short_per_year"])
        yield Fact(
            "Not delivered a year", figures["not_delivered_per_year"], "figure", _times_hours(capacity_unit(data))
        )
    elif "downtime_per_year" in figures:
        yield span_fact("Downtime a year", figures["downtime_per_year"])
    if "outages_per_year" in figures:
        yield Fact("Outages a year", figures["outages_per_year"], "figure")
        yield span_fact("Mean outage", figures["mean_outage"])
    if "mttf" in figures:
        yield Fact("MTTF", figures["mttf"], "figure", *mission_unit(data))
        yield Fact("B10 life", figures["b10"], "figure", *mission_unit(data))
    if "pfd" in figures:
        yield Fact("Risk reduction factor", figures["risk_reduction_factor"] or "unbounded", "figure")
        yield Fact("Safety integrity", sil_text(figures["sil"]), "text")
        if years := figures["years_between_spurious_trips"]:
            yield Fact("Between spurious trips", years, "figure", "years")


def _times_hours(unit: str) -> str:
    """The unit of a capacity times hours: "t" for "t/h", and "MWh" for "MW"."""
    if per_hour := re.fullmatch(r"(.+?)\s*(?:/|per )\s*(?:h|hr|hour)", unit):
        return per_hour[1]
    return f"{unit}h" if re.fullmatch("[kMG]?(W|VA)", unit) else f"{unit or 'capacity'} × h"


def use_facts(design: Design) -> Iterator[Fact]:
    """What the design uses of each resource. Spurious trips are among a safety function's own figures."""
    system = design.system
    for resource, amount in zip(system.resources, design.amounts, strict=True):
        if not (system.measure == "pfd" and resource.name == SPURIOUS_TRIPS):
            yield resource_fact(system, resource, amount)


def resource_fact(system: System, resource: Resource, amount: float) -> Fact:
    return Fact(capitalised(resource_name(resource)), finite(amount), "amount", resource_unit(system, resource))


def design_facts(design: Design, figures: Figures, data: ProblemData) -> list[Fact]:
    """All the headline figures of a design."""
    return [*chance_facts(design), *figure_facts(figures, data), *use_facts(design)]


def facts_compared(title: str, designs: Sequence[tuple[str, list[Fact]]], note: str = "") -> Table:
    """A column for each named design, and a row for each figure, in the unit that the last design has for it."""
    shown = {fact.title: fact for _, facts in designs for fact in facts}
    values = [{fact.title: fact.value for fact in facts} for _, facts in designs]
    rows = [[fact.label, *(fact._replace(value=own.get(key)).number for own in values)] for key, fact in shown.items()]
    columns = [Column("figure"), *(Column(name, "amount", heading=name) for name, _ in designs)]
    return Table(title, columns, rows, note, row_kinds=[fact.kind for fact in shown.values()])


def mission_fact(data: ProblemData) -> Fact:
    return Fact("Mission time", data.system.mission_time, "amount", *mission_unit(data))
