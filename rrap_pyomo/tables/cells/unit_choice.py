"""Which unit holds for a cell, where one may stand in its header, in the next cell or in its number format."""

import re

from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, period_of
from rrap_pyomo.tables.cells.values import BadValue
from rrap_pyomo.tables.rows import Faults, quoted
from rrap_pyomo.tables.schema import ColumnSpec

_HOURS_PER = {"downtime_cost": (1, "hour"), "yearly_cost": (8760, "year")}


def header_unit(column: ColumnSpec, unit: str, place: str, faults: Faults) -> str:
    """Check the unit in a header, and return it. On a probability or a count, an unknown unit stops the run."""
    if not unit:
        return unit
    if column.name in _HOURS_PER and (per := re.search(r"(/|\bper\b).*", unit)):
        hours, period = _HOURS_PER[column.name]
        if period_of(per[0]) != hours:
            raise BadValue(f"is per {period}, but its unit is {quoted(unit)}.", f"Give it per {period}.")
    if column.name == "years" and factor_of("time", unit) != 8760:
        raise BadValue(f"has the unit {quoted(unit)}.", "Give a whole number of years.")
    if column.kind not in ("probability", "count", "positive") or column.name == "years":
        return unit
    if factor_of(column.kind, unit) is None:
        fix = "Take it out of the header if it is a remark. Otherwise convert the numbers, and then take it out."
        faults.stop(f"The unit {quoted(unit)} of {column.name} is not understood.", fix, place)
        return ""
    return unit


def outer_unit(column: ColumnSpec, in_header: str, unit: str, place: str, faults: Faults) -> str:
    """Choose between the unit in the header and the `unit` beside the cell or in its format. If they differ, the run
    stops.
    """
    kind = column.item_kind
    if not unit or kind not in (*TIME_UNITS, "probability"):
        keeps_its_unit = kind == "amount" or column.name == "years"
        return in_header or (unit if keeps_its_unit else "")
    factor = factor_of(kind, unit)
    if in_header:
        if factor != factor_of(kind, in_header):
            faults.stop(f"{column.name} is in {quoted(in_header)} and in {quoted(unit)}.", "Keep one unit.", place)
        return in_header
    if factor is None:
        fix = f"Use {TIME_UNITS.get(kind, 'a fraction or %')}."
        faults.stop(f"The unit {quoted(unit)} of {column.name} is not understood.", fix, place)
        return ""
    return unit
