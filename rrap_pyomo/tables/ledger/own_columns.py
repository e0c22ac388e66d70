"""What a problem uses the user's own columns for."""

from collections.abc import Sequence

from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.building.resources import charged_position, find_name
from rrap_pyomo.tables.building.subsystems import named_in_rules
from rrap_pyomo.tables.layouts.headers import NOTE_HEADERS
from rrap_pyomo.tables.names import bare, formula_name
from rrap_pyomo.tables.rows import Tables, headers_of, part_headers


def uses_of_columns(tables: Tables, system: System) -> dict[str, str]:
    """By the bare name of each column of components or parts that a resource, formula, rule or scenario draws on."""
    headers: Sequence[str] = [header for header in part_headers(tables) if header != "subsystem"]
    uses = {bare(header): "a value that rules select by" for header in named_in_rules(tables, headers)}
    uses |= {
        bare(header): "a parameter of formulas" for header in headers if formula_name(header) in system.formula_names
    }
    in_scenarios = [header for header in headers_of(tables.get("scenarios", ())) if bare(header) not in NOTE_HEADERS]
    # Sunk use is a formula too, but one that draws on the resource's column.
    with_formula = {bare(row["resource"]) for row in tables.get("limits", ()) if "formula" in row}
    names = [resource.name for resource in system.resources if bare(resource.name) not in with_formula]
    for name in (*in_scenarios, *names):
        if (position := find_name(name, headers)) is not None:
            uses[bare(headers[position])] = f"the resource {name}"
    limited = [*(resource.name for resource in system.resources), *in_scenarios]
    for header in headers:
        if (position := charged_position(header, limited, headers)) is not None:
            uses[bare(header)] = f"a fixed charge of {limited[position]}"
    return uses
