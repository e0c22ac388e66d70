"""The parts table: what components rows inherit from it, its stock, and its fixed charges."""

from collections.abc import Sequence

from rrap_pyomo.problem.system import FixedCharge, Part, Resource, Rule, Subsystem, Term
from rrap_pyomo.problem.system import Row as Position
from rrap_pyomo.tables.building.resources import charged_position, find_name, fixed_resource
from rrap_pyomo.tables.cells.free_columns import free_number
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.values import BadValue
from rrap_pyomo.tables.names import Lookup, bare, is_note, near_miss, same_unit, split_unit
from rrap_pyomo.tables.rows import Faults, Row, Tables, headers_of, quoted


class Catalogue:
    def __init__(self, tables: Tables, faults: Faults) -> None:
        self.faults = faults
        rows: dict[str, Row] = {}
        for row in tables.get("parts", ()):
            if rows.setdefault(row["component"], row) is not row:
                cause = f"The part {quoted(row['component'])} is listed twice."
                faults.add(cause, "Keep one of its rows.", row.origin.at("component"))
        self.rows, self.lookup = list(rows.values()), Lookup(rows)
        self.own_headers = headers_of(tables["components"])
        spelling = {(is_note(header), bare(header)): header for header in self.own_headers}
        self.renamed = {each: spelling.get((is_note(each), bare(each)), each) for each in headers_of(self.rows)}
        for header, own in self.renamed.items():
            if not same_unit(split_unit(header)[1], split_unit(own)[1]):
                cause = f"The column is {quoted(header)} in parts and {quoted(own)} in components."
                faults.add(cause, "Use one unit; resources are not converted.", self.rows[0].origin.table)
        headers = list(dict.fromkeys([*self.own_headers, *self.renamed.values()]))
        # A limit or a formula may draw on a note, but not on one that has the name of another column.
        names = {bare(header) for header in headers if not is_note(header)}
        self.headers = [header for header in headers if not is_note(header) or bare(header) not in names]

    def entry(self, name: str) -> Row | None:
        position = self.lookup.find(name) if self.rows else None
        return None if position is None else self.rows[position]

    def inherit(self, row: Row, name: str) -> Row:
        """The row with its empty cells filled in. Its own description of the life replaces the catalogue's."""
        entry = self.entry(name)
        if entry is None:
            return row
        own, listed = ({_way(column) for column in LIFE_COLUMNS if column in each} for each in (row, entry))
        replaced = (*LIFE_COLUMNS, "life", "shape") if own and listed and own != listed else ()
        inherited = {self.renamed[header]: value for header, value in entry.items() if header not in replaced}
        return Row(inherited | row, row.origin, row.faulty + entry.faulty)

    def place(self, row: Row, name: str, header: str) -> str:
        """Where a value of a components row was typed."""
        entry = None if header in row else self.entry(name)
        for own, renamed in self.renamed.items():
            if entry and renamed == header and (own in entry or header not in self.own_headers):
                return entry.origin.at(own)
        return row.origin.at(header)

    def couplings(
        self, subsystems: Sequence[Subsystem], resources: Sequence[Resource]
    ) -> tuple[list[Rule], list[FixedCharge]]:
        """Stock as rules, and the fixed charges."""
        charged = self._charges([resource.name for resource in resources])
        if not self.rows:
            return [], []
        uses: dict[int | None, list[Position]] = {}
        for i, subsystem in enumerate(subsystems):
            for p, part in enumerate(subsystem.parts):
                uses.setdefault(self.lookup.find(part.name), []).append((i, p))
        strangers = {subsystems[i].parts[p].name for i, p in uses.get(None, ())[:200]}
        rules, charges = [], []
        for position, entry in enumerate(self.rows):
            name, rows = entry["component"], tuple(uses.get(position, ()))
            amounts = tuple(self._charge(entry, charged.get(j, "")) for j in range(len(resources)))
            if not rows and position < 200 and (close := near_miss(name, sorted(strangers))):
                cause = f"No components row has the part {quoted(name)}, but one has {quoted(close)}."
                fix = "Spell them alike if they are one part. Otherwise delete this row."
                self.faults.stop(cause, fix, entry.origin.at("component"))
            held = [subsystems[i].parts[p] for i, p in rows]
            if rows and "stock" in entry:  # installed units draw none
                most = entry["stock"] + sum(part.installed for part in held)
                text = f'units(component="{name.replace(chr(34), chr(34) * 2)}") <= {most}'
                rules.append(
                    Rule(f"stock of {name}", text, (Term("units", rows),), upper=float(most), origin=entry.origin)
                )
            bought = {row: part.installed for row, part in zip(rows, held, strict=True) if not _is_complete(part)}
            if bought and any(amounts):
                charges.append(FixedCharge(name, tuple(bought), amounts, sum(bought.values())))
        return rules, charges

    def _charge(self, entry: Row, header: str) -> float:
        try:
            return free_number(entry.get(header, 0))
        except BadValue as error:
            self.faults.add(f"{header} {error.cause}", error.fix, entry.origin.at(header))
            return 0.0

    def _charges(self, resources: list[str]) -> dict[int, str]:
        """The column of each resource's fixed charge. One for a column that nothing limits yet may wait."""
        found = {}
        for header in (each for each in self.renamed if fixed_resource(each) and not is_note(each)):
            charged = fixed_resource(header)
            if (position := charged_position(header, resources, self.headers)) is not None:
                found[position] = header
            elif find_name(charged, self.headers) is None and find_name(header, resources) is None:
                fix = self.faults.suggest(charged, resources, "Add that resource to limits, or rename the column.")
                self.faults.add(f"{quoted(header)} charges no resource.", fix, self.rows[0].origin.table)
        return found


def _is_complete(part: Part) -> bool:
    """Whether the row holds only installed units."""
    return 0 < part.installed == part.max_units


def _way(column: str) -> str:
    return "range" if column.startswith("reliability_") else column
