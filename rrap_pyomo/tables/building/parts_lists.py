"""Parts lists: the rows of a subsystem that have a `quantity_per_assembly` are together one unit.

With q the quantity of each line:

    rate = sum of q λ        mttr = sum of q λ mttr / rate        amount = sum of q amount        r = product of r^q
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rrap_pyomo.reliability.chance import chance_of, complement, loss_of
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.lives import rate_on_duty
from rrap_pyomo.tables.building.resources import find_name, fixed_resource, names_in_formulas
from rrap_pyomo.tables.building.subsystems import named_in_rules
from rrap_pyomo.tables.cells.free_columns import free_number
from rrap_pyomo.tables.cells.values import BadValue
from rrap_pyomo.tables.names import Lookup, formula_name
from rrap_pyomo.tables.rows import Faults, Row, Tables, headers_of, part_headers, quoted
from rrap_pyomo.tables.schema import TABLES

QUANTITY = "quantity_per_assembly"

_SUMMED = ("dormant_rate", "yearly_cost", "test_cost", "lambda_du", "lambda_dd", "lambda_s", "lambda_sd", "lambda_su")
_CHANCES = {"reliability": "unreliability", "availability": "unavailability"}
_OF_A_LIFE = ("failure_rate", "mtbf", "life", "shape", "duty", "mttr", "fail_to_start", *_CHANCES, *_CHANCES.values())


class ListedPart(NamedTuple):
    """One line of a parts list, as reports show it."""

    subsystem: str
    component: str
    quantity: int
    failure_rate: float | None  # of one piece, per hour and on its duty; None for a bare probability
    share: float  # of the unit's failures
    row: Row  # as typed, with what it inherits


def rolled_up(tables: Tables, faults: Faults) -> Tables:
    """The tables with one components row for each parts list. It has the name of its subsystem."""
    lists = _parts_lists(tables, faults)
    if not lists:
        return tables
    rows = []
    for row in tables["components"]:
        parts_list = lists.get(row["subsystem"])
        if parts_list is None:
            rows.append(row)
        elif row.origin is parts_list.lines[0].origin:
            rows.append(parts_list.as_one_row())
    return {**tables, "components": rows}


def listed_parts(tables: Tables) -> list[ListedPart]:
    """Every line of every parts list."""
    return [line for parts_list in _parts_lists(tables, Faults()).values() for line in parts_list.listed()]


def _parts_lists(tables: Tables, faults: Faults) -> dict[str, "_PartsList"]:
    if QUANTITY not in part_headers(tables):
        return {}
    catalogue, groups = Catalogue(tables, Faults()), dict[str, list[Row]]()
    for row in tables["components"]:
        groups.setdefault(row["subsystem"], []).append(catalogue.inherit(row, row.get("component", "")))
    own_rows = tables.get("subsystems", [])
    names = Lookup(groups)
    duties = {names.find(row["subsystem"]): row["duty"] for row in own_rows if "duty" in row}
    return {
        name: _PartsList(lines, duties.get(position, 1.0), tables, faults)
        for position, (name, lines) in enumerate(groups.items())
        if any(QUANTITY in line for line in lines)
    }


class _PartsList:
    def __init__(self, lines: Sequence[Row], duty: float, tables: Tables, faults: Faults) -> None:
        self.lines, self.duty, self.tables, self.faults = lines, duty, tables, faults
        self.name = lines[0]["subsystem"]
        self.fitted = [line for line in lines if line.get(QUANTITY)]
        self.is_safety = tables["settings"].get("measure") == "pfd"

    def as_one_row(self) -> Row:
        """A row that is marked as faulty if the list was refused, so that no echo of that fault follows."""
        faults_before = len(self.faults.found)
        values: dict[str, Any] = {"subsystem": self.name, "component": self.name}
        is_sound = not any(line.faulty for line in self.lines)
        if is_sound:
            self._check_lines()
        if is_sound and len(self.faults.found) == faults_before:
            values |= self._life() | self._other_columns()
        is_sound &= len(self.faults.found) == faults_before
        if is_sound:
            return Row(values, self.lines[0].origin)
        numbers = {header: 0 for header in headers_of(self.lines) if header not in TABLES["parts"].by_name}
        return Row(numbers | values, self.lines[0].origin, (QUANTITY,))

    def listed(self) -> list[ListedPart]:
        weights = [line[QUANTITY] * self._weight(line) if line[QUANTITY] else 0.0 for line in self.lines]
        total = math.fsum(weights) or 1.0
        return [
            ListedPart(
                self.name, line.get("component", str(number)), line[QUANTITY], self._rate(line), weight / total, line
            )
            for number, (line, weight) in enumerate(zip(self.lines, weights, strict=True), 1)
        ]

    def _refuse(self, what: str, fix: str, line: Row, column: str) -> None:
        cause = f"Subsystem {quoted(self.name)} is a parts list, and there is no model for {what} in one."
        self.faults.add(cause, fix, line.origin.at(column))

    def _check_lines(self) -> None:
        for line in self.lines:
            if QUANTITY not in line:
                cause = f"{QUANTITY} is empty, but other rows of {quoted(self.name)} have one."
                self.faults.add(cause, "Fill it in, with 0 for a part that is not fitted.", line.origin.at(QUANTITY))
        if not self.fitted:
            cause = f"The parts list of {quoted(self.name)} has no part."
            self.faults.add(cause, "Give a quantity above 0, or delete its rows.", self.lines[0].origin.at(QUANTITY))
        for line in self.fitted:
            ageing = next((name for name in ("scale", "age", "reliability_min") if name in line), None)
            if ageing or line.get("life", "exponential") != "exponential" or line.get("shape", 1) != 1:
                fix = "Give each line a constant rate, or make this part a subsystem of its own."
                self._refuse("a life that ages, or a range,", fix, line, ageing or "life")
            for column in line:
                if column == "stock" or fixed_resource(column):
                    self._refuse(column, "Leave it empty for the parts of a list.", line, column)

    def _rate(self, line: Row) -> float | None:
        if self.is_safety:
            return float(line["lambda_du"] + line.get("lambda_dd", 0)) if "lambda_du" in line else None
        if "failure_rate" not in line and "mtbf" not in line:
            return None
        rate = line["failure_rate"] if "failure_rate" in line else 1 / line["mtbf"]
        return rate_on_duty(rate, line.get("duty", self.duty), line.get("dormant_rate", 0.0))

    def _weight(self, line: Row) -> float:
        """The rate of one piece, or else -ln of its probability."""
        rate = self._rate(line)
        if rate is not None:
            return rate
        works, fails = next(pair for pair in _CHANCES.items() if line.keys() & pair)
        return _loss(line, works, fails)

    def _life(self) -> dict[str, float]:
        ways = [self._way(line) for line in self.fitted]
        for line, way in zip(self.fitted, ways, strict=True):
            if not way:
                fix = "Give it one, and only one, of failure_rate, mtbf, reliability and availability."
                self.faults.add("The row does not say how reliable the part is.", fix, line.origin.at())
            elif ways[0] and way != ways[0]:
                fix = "Describe all its parts in one way, or make this part a subsystem of its own."
                self._refuse(f"a {way} beside a {ways[0]}".replace(" a avail", " an avail"), fix, line, way)
            elif way != "rate" and line.get("duty", self.duty) != 1:
                self._refuse("a duty with a bare probability", "Give a rate, or leave duty empty.", line, "duty")
        if len({*ways}) > 1 or not ways[0]:
            return {}
        weights = [line[QUANTITY] * self._weight(line) for line in self.fitted]
        life = self._failure_to_start()
        if ways[0] != "rate":
            fails, works = chance_of(math.fsum(weights))
            return life | ({_CHANCES[ways[0]]: fails} if fails < works else {ways[0]: works})
        if not self.is_safety:
            life |= {"failure_rate": math.fsum(weights), "duty": 1.0}
        return life | self._repair_time(weights)

    def _way(self, line: Row) -> str:
        """How a line describes its life: by a rate, a reliability or an availability. "" if in none, or in two."""
        ways = [works for works, fails in _CHANCES.items() if works in line or fails in line]
        if self._rate(line) is not None:
            is_twice = (
                "failure_rate" in line and "mtbf" in line and not math.isclose(line["failure_rate"] * line["mtbf"], 1)
            )
            return "" if not self.is_safety and (ways or is_twice) else "rate"
        return ways[0] if len(ways) == 1 else ""

    def _repair_time(self, rates: Sequence[float]) -> dict[str, float]:
        lacking = [line for line in self.fitted if "mttr" not in line]
        if lacking and self.tables["settings"].get("measure", "reliability") != "reliability":
            self.faults.add("mttr is empty.", "Give the mean hours to repair.", lacking[0].origin.at("mttr"))
        if lacking:
            return {}
        downtime = math.fsum(rate * line["mttr"] for rate, line in zip(rates, self.fitted, strict=True))
        return {"mttr": downtime / (math.fsum(rates) or 1.0)}

    def _failure_to_start(self) -> dict[str, float]:
        lines = [line for line in self.fitted if "fail_to_start" in line]
        loss = math.fsum(line[QUANTITY] * _loss(line, "", "fail_to_start") for line in lines)
        return {"fail_to_start": chance_of(loss)[0]} if lines else {}

    def _other_columns(self) -> dict[str, Any]:
        """Amounts add up. Any other column holds for the whole unit, so the lines that fill it must agree."""
        headers = [
            each for each in headers_of(self.fitted) if each not in ("subsystem", "component", QUANTITY, *_OF_A_LIFE)
        ]
        amounts, in_formulas = self._resource_columns(headers), names_in_formulas(self.tables)
        in_rules, values = named_in_rules(self.tables, headers), {}
        for header in headers:
            lines = [line for line in self.fitted if header in line]
            odd = next((line for line in lines if line[header] != lines[0][header]), None)
            if header in _SUMMED:
                values[header] = math.fsum(line[QUANTITY] * line[header] for line in lines)
            elif header in amounts:
                values[header] = math.fsum(line[QUANTITY] * self._amount(line, header) for line in self.fitted)
            elif formula_name(header) in in_formulas and header not in TABLES["components"].by_name:
                fix = "If it adds up over the parts, name it in limits, where its limit may be empty."
                self._refuse(f"the parameter {quoted(header)}", fix, lines[0], header)
            elif odd is None:
                values[header] = lines[0][header]
            elif header in TABLES["components"].by_name or header in in_rules:
                cause = f"{header} holds for a whole unit of {quoted(self.name)}, but its parts list has two values."
                self.faults.add(cause, "Give one value, on one row or on all.", odd.origin.at(header))
        return values

    def _resource_columns(self, headers: Sequence[str]) -> set[str]:
        """The columns that add up: those that are limited or minimised, and the cost."""
        limits, settings = self.tables.get("limits", ()), self.tables["settings"]
        names = [*(row["resource"] for row in limits), settings.get("minimize", "")]
        if find_name(settings.get("minimize", ""), ["life_cycle_cost"]) is not None:
            names.append("cost")
        return {headers[position] for name in names if name and (position := find_name(name, headers)) is not None}

    def _amount(self, line: Row, header: str) -> float:
        try:
            if header not in line:
                raise BadValue("is empty, which could mean zero or unknown.", "Enter the number, or 0 for none.")
            return free_number(line[header])
        except BadValue as error:
            self.faults.add(f"{header} {error.cause}", error.fix, line.origin.at(header))
            return 0.0


def _loss(line: Mapping[str, Any], works: str, fails: str) -> float:
    """-ln of the chance that one piece works, from whichever of the two columns the line has."""
    if fails in line:
        return loss_of(line[fails], complement(line[fails]))
    return loss_of(complement(line[works]), line[works])
