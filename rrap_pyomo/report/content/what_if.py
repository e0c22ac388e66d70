"""What if another point of a frontier were chosen: its figures, what to buy, and what changes."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from rrap_pyomo.analysis.metrics.headline import figures_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import design_cells, design_columns, differences, per_copy_note
from rrap_pyomo.report.content.existing_plant import existing_design
from rrap_pyomo.report.content.facts import Fact, design_facts, facts_compared, resource_fact, target_text
from rrap_pyomo.report.content.front_tables import FrontierTable, traded_names
from rrap_pyomo.report.content.labels import capitalised, resource_name, sentences
from rrap_pyomo.report.content.purchase import bill_of_materials, changes
from rrap_pyomo.report.content.tabular import Column, Table, thinned
from rrap_pyomo.tables.problem_data import ProblemData

MOST_POINTS, FEWEST_POINTS = 250, 9
_MOST_CELLS = 15_000  # points times subsystems, which keeps the writing of a page to a few seconds
_MOST_SUBSYSTEMS_BILLED = 100  # above this, a point shows only how it differs from the chosen design
_NEAREST_KEPT = 0.2  # the share of the points shown that are the chosen design's next neighbours on each side
_NAMES = ("chosen design", "this point")


class FrontierPoint(NamedTuple):
    """A design that the reader can pick."""

    number: int | None  # its row of the frontier, counted from 1; None for a chosen design that is not on it
    design: Design
    status: str
    is_chosen: bool


class PointView(NamedTuple):
    """All that is said about one point."""

    title: str
    verdict: str
    breaks: bool  # a limit or a target of the problem as it was stated
    tables: list[Table]


class WhatIf:
    """The points of a frontier beside its chosen design, if there is one, whose result has `chosen_status`."""

    def __init__(self, table: FrontierTable, data: ProblemData, chosen_status: str) -> None:
        self._table, self._data, self._chosen, self._chosen_status = table, data, table.chosen, chosen_status
        self._front, self._stated = table.front, table.stated

    def first_shown(self, points: list[FrontierPoint]) -> int:
        """Where the slider starts: at the chosen design, or else at the best answer to the problem among the points."""
        allowed = [k for k, point in enumerate(points) if not self._breaches(point.design)] or [len(points) - 1]
        if self._stated.minimises:
            best = min(allowed, key=lambda k: points[k].design.amounts[self._stated.minimised_position])
        else:
            best = min(allowed, key=lambda k: points[k].design.loss)
        return next((k for k, point in enumerate(points) if point.is_chosen), best)

    @cached_property
    def _all_points(self) -> list[FrontierPoint]:
        """The frontier's designs, with the chosen one in its place among them."""
        front, chosen = self._front, self._chosen
        points = [
            FrontierPoint(k + 1, each, "feasible" if k in front.unproven else "optimal", self._is_chosen(each))
            for k, each in enumerate(front.designs)
        ]
        if chosen and not any(point.is_chosen for point in points):
            j = front.traded[0]
            place = sum(point.design.amounts[j] <= chosen.amounts[j] for point in points)
            points.insert(place, FrontierPoint(None, chosen, self._chosen_status, True))
        return points

    def _is_chosen(self, design: Design) -> bool:
        return self._chosen is not None and design.choices == self._chosen.choices

    def points(self, most: int) -> list[FrontierPoint]:
        """At most about `most` points: the chosen design, its neighbours, and others that are evenly spread."""
        points = self._all_points
        most = min(most, max(_MOST_CELLS // len(self._stated.leaves), FEWEST_POINTS))
        if len(points) <= most:
            return points
        near: set[int] = set()
        for k, point in enumerate(points):
            if point.is_chosen:
                reach = int(_NEAREST_KEPT * most)
                near.update(range(max(k - reach, 0), min(k + reach + 1, len(points))))
        return [points[k] for k in sorted(near.union(thinned(len(points), most - len(near))))]

    def thinning_note(self, points: list[FrontierPoint]) -> str:
        shown, count = sum(point.number is not None for point in points), len(self._front.designs)
        if shown == count:
            return ""
        return (
            f"To keep this page small, and under 2 MB, it is thinned to {shown:,} of the frontier's {count:,} designs. "
            "The workbook and the JSON of rrap frontier have them all."
        )

    def overview(self, points: list[FrontierPoint]) -> Table:
        """A row for each point, which says all that matters without the slider."""
        system, rows = self._front.system, []
        for point, earlier in zip(points, [None, *points], strict=False):
            reference = self._chosen or (earlier.design if earlier else None)
            change = differences(reference, point.design) if reference else None
            status = "; ".join([self._status(point), *self._breaches(point.design)])
            cells = design_cells(system, point.design)
            rows.append([point.number, *cells, status, "the chosen design" if point.is_chosen else change])
        against = "the chosen design" if self._chosen else "the row before"
        columns = [
            Column("point", "count"),
            *design_columns(system),
            Column("status"),
            Column(f"change from {against}"),
        ]
        marked = frozenset((i, j) for i, point in enumerate(points) if point.is_chosen for j in range(len(columns)))
        return Table(self._table.title, columns, rows, marked=marked)

    def view(self, point: FrontierPoint) -> PointView:
        design, chosen = point.design, self._chosen
        tables = [self._figures(point)]
        if chosen and not point.is_chosen:
            changed = changes(design, chosen, _NAMES)
            tables.append(
                replace(changed, title="What changes from the chosen design", note=per_copy_note(design.system))
            )
        if chosen is None or len(design.system.leaves) <= _MOST_SUBSYSTEMS_BILLED:
            bill = bill_of_materials(design, existing_design(self._data, design))
            tables.append(replace(bill, title="What to buy", note=bill.note if bill.rows else "Nothing."))
        breaches = self._breaches(design)
        verdict = sentences(self._proof(point), *(f"{capitalised(breach)}." for breach in breaches))
        return PointView(self._title(point), verdict, bool(breaches), tables)

    def _title(self, point: FrontierPoint) -> str:
        """Such as "Point 12: 9.2% more cost than the chosen design"."""
        if point.is_chosen:
            return f"Point {point.number}: the chosen design" if point.number else "The chosen design"
        amounts = " and ".join(self._amount_text(point.design, j) for j in self._front.traded)
        return f"Point {point.number}: {amounts}" + (" than the chosen design" if self._chosen else "")

    def _amount_text(self, design: Design, j: int) -> str:
        resource, amount = self._stated.resources[j], design.amounts[j]
        name = resource_name(resource)
        if self._chosen is None:
            return f"{name} {resource_fact(self._stated, resource, amount).text}"
        own = self._chosen.amounts[j]
        if math.isclose(amount, own):
            return f"no more {name}"
        step = abs(amount - own)
        size = f"{100 * step / own:,.3g}%" if step < 9 * own else resource_fact(self._stated, resource, step).text
        return f"{size} {'more' if amount > own else 'less'} {name}"

    def _status(self, point: FrontierPoint) -> str:
        """A point of the frontier is optimal only for what it uses, and not for the problem as it was stated."""
        is_proven_point = point.number is not None and point.status == "optimal"
        return f"optimal for its {traded_names(self._front)}" if is_proven_point else point.status

    def _proof(self, point: FrontierPoint) -> str:
        names = traded_names(self._front)
        if point.number is None:
            return f"Status: {point.status}. It is not one of the frontier's points."
        if point.status == "optimal":
            return (
                f"Status: optimal for its {names}. It is proven that no design is more reliable with no more {names}."
            )
        return f"Status: feasible. It is not proven the most reliable for its {names}."

    def _breaches(self, design: Design) -> list[str]:
        """The limits and the target that the frontier set aside, and that this design breaks."""
        stated = self._stated
        breaches = [
            f"over the limit on {resource_name(each)} by {resource_fact(stated, each, amount - each.limit).text}"
            for each, amount in zip(stated.resources, design.amounts, strict=True)
            if amount > each.ceiling
        ]
        if stated.requirement.reliability and design.loss > stated.most_loss:
            breaches.append(f"misses the target of {target_text(stated, stated.requirement)}")
        return breaches

    def _figures(self, point: FrontierPoint) -> Table:
        chosen = [("Chosen design", self._chosen_facts)] if self._chosen and not point.is_chosen else []
        return facts_compared("Figures", [*chosen, ("This point", self._facts(point.design))])

    @cached_property
    def _chosen_facts(self) -> list[Fact]:
        return self._facts(self._chosen) if self._chosen else []

    def _facts(self, design: Design) -> list[Fact]:
        """The MTTF is left out, since it would take an integral for every point."""
        return design_facts(design, figures_of(design), self._data)
