"""The headline figures of a design, each with a title and a unit that people use."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rrap_pyomo.figures.headline import Figures
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.digits import finite
from rrap_pyomo.report.source import Source, mission_unit, suited_unit
from rrap_pyomo.report.tabular import Kind, cell_text


class Fact(NamedTuple):
    title: str
    value: Any
    kind: Kind
    unit: str = ""
    size: float = 1.0  # of that unit, in the unit of `value`

    @property
    def number(self) -> Any:
        return self.value if self.size == 1 else self.value / self.size

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def text(self) -> str:
        number = cell_text(self.number, self.kind)
        unit = self.unit.removesuffix("s") if number == "1" and self.size != 1 and len(self.unit) > 3 else self.unit
        return f"{number} {unit}".rstrip()


def chance_facts(design: Design) -> Iterator[Fact]:
    measure = design.system.measure
    is_nearly_one = 0 < design.unreliability < 1e-14
    yield Fact(measure.capitalize(), "over 99.999999999999%" if is_nearly_one else design.reliability, "percent")
    yield Fact(f"Un{measure}", design.unreliability, "unreliability")


def figure_facts(figures: Figures, source: Source) -> Iterator[Fact]:
    for key, title in (("downtime_per_year", "Downtime a year"), ("mean_outage", "Mean outage")):
        if key in figures:
            yield Fact(title, figures[key], "figure", *suited_unit(figures[key]))
    if "outages_per_year" in figures:
        yield Fact("Outages a year", figures["outages_per_year"], "figure")
    if "mttf" in figures:
        yield Fact("MTTF", figures["mttf"], "figure", *mission_unit(source))
        yield Fact("B10 life", figures["b10"], "figure", *mission_unit(source))


def use_facts(design: Design) -> Iterator[Fact]:
    for resource, amount in zip(design.system.resources, design.amounts, strict=True):
        yield Fact(resource.name, finite(amount), "amount", resource.unit)
    yield Fact("Units", sum(sum(choice.counts) for choice in design.choices), "count")


def mission_fact(source: Source) -> Fact:
    return Fact("Mission time", source._system.mission_time, "amount", *mission_unit(source))
