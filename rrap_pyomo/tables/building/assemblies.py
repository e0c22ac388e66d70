"""Assemblies, from the column `parent` of the subsystems table. What has no model inside one is refused.

The subsystems that have components rows are first built as a flat list. `AssemblyTree.folded` then gathers them.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rrap_pyomo.problem.configuration import Configuration, assembled
from rrap_pyomo.problem.system import MAX_COPIES, Subsystem, System, assembly_of
from rrap_pyomo.reliability.kinds.copies import Copies
from rrap_pyomo.tables.names import Lookup, loosely
from rrap_pyomo.tables.rows import Faults, Row, Tables, quoted
from rrap_pyomo.tables.schema import TABLES

MAX_LEVELS = 30  # of assemblies, one inside the other

_LINK_COLUMNS = ("from", "to", "one_way")
_COLUMNS = ("subsystem", "parent", "required", "min_units", "max_units", "common_cause", *_LINK_COLUMNS)
_TRUE_OF_EVERY_ASSEMBLY = {"strategy": "active", "mixing": False}
_DESIGN_CELLS = ("component", "reliability", "test_interval")  # which only a subsystem with parts can have


class AssemblyTree:
    """Which subsystem is a member of which. Without any parent, every subsystem is at the top.

    Members, and the subsystems at the top, stand in the order of their first components rows.
    """

    def __init__(self, tables: Tables, leaves: Iterable[str], faults: Faults) -> None:
        """`leaves` names the subsystems that have components rows. Raises the faults of a tree that is unsound."""
        self.tables, self.faults, self.leaves = tables, faults, Lookup(leaves)
        self.rows: dict[str, Row] = {}  # of the subsystems table, by the subsystem's own spelling
        self.parents: dict[str, str] = {}
        self.members: dict[str | None, dict[str, None]] = {None: {}}  # by parent, in order; None is the top
        self._read_rows(tables.get("subsystems", ()))
        for leaf in self.leaves.positions:
            self._place(leaf)
        self.top_names = Lookup(self.members[None])  # what a structure may name
        self.top_rows = {i: self.rows[name] for name, i in self.top_names.positions.items() if name in self.rows}
        self._check_structure()

    @property
    def leaf_tables(self) -> Tables:
        """The tables without the rows of assemblies."""
        if not self.parents:
            return self.tables
        of_assemblies = {id(row) for name, row in self.rows.items() if name in self.members}
        return {**self.tables, "subsystems": [row for row in self.tables["subsystems"] if id(row) not in of_assemblies]}

    def _read_rows(self, rows: Sequence[Row]) -> None:
        leaf_names = list(self.leaves.positions)
        for row in rows:
            position = self.leaves.find(row["subsystem"])
            self.rows.setdefault(row["subsystem"] if position is None else leaf_names[position], row)
        names, faults_before = list(dict.fromkeys([*self.rows, *leaf_names])), len(self.faults.found)
        known = Lookup(names)
        for name, row in self.rows.items():
            if "parent" not in row:
                continue
            position, parent, place = known.find(row["parent"]), quoted(row["parent"]), row.origin.at("parent")
            if position is None:
                fix = "Add a row for that assembly."
                fix = self.faults.suggest(row["parent"], self.rows.keys() - {*leaf_names}, fix)
                self.faults.add(f"The parent {parent} has no row in subsystems.", fix, place)
            elif names[position] in self.leaves.positions:
                cause = f"The parent {parent} has components rows, but an assembly has only members."
                self.faults.add(cause, "Move those rows to a new subsystem, and make that a member too.", place)
            else:
                self.parents[name] = names[position]
        self._check_ancestors()
        if len(self.faults.found) > faults_before:
            self.faults.raise_any()

    def _check_ancestors(self) -> None:
        for name in self.parents:
            line = [name]
            while line[-1] in self.parents:
                line.append(self.parents[line[-1]])
                if line[-1] in line[:-1]:
                    circle = line[line.index(line[-1]) :]
                    cause = f"The parents form a circle: {' is in '.join(map(quoted, circle))}."
                    place = self.rows[circle[0]].origin.at("parent")
                    self.faults.add(cause, "Empty the parent of the outermost assembly.", place)
                    return
                if len(line) > MAX_LEVELS + 1:
                    cause = f"Subsystem {quoted(name)} is inside more than {MAX_LEVELS} assemblies, which is the limit."
                    self.faults.add(cause, "Use fewer levels.", self.rows[name].origin.at("parent"))
                    return

    def _place(self, name: str) -> None:
        """Enter a subsystem among its parent's members, and that parent among its own."""
        parent = self.parents.get(name)
        self.members.setdefault(parent, {})[name] = None
        if parent is not None:
            self._place(parent)

    def _check_structure(self) -> None:
        """Links, paths, gates and the setting structure may name only subsystems with no parent."""
        if not self.parents:
            return
        settings = self.tables["settings"]
        named = [(row["subsystem"], row.origin.at("subsystem")) for row in self.tables.get("paths", ())]
        for name in self.parents:
            named += [
                (name, self.rows[name].origin.at(column)) for column in ("from", "to") if column in self.rows[name]
            ]
        texts = [(row["structure"], row.origin.at("structure")) for row in self.tables.get("gates", ())]
        if "structure" in settings:
            texts.append((settings["structure"], settings.at("structure")))
        for text, place in texts:
            named += [(word, place) for word in re.split(r'[,;()"“”]', text)]
        members = {loosely(name): name for name in self.parents}
        for word, place in named:
            if (member := members.get(loosely(word))) and word.strip() not in self.top_names.positions:
                cause = f"The structure names {quoted(member)}, which is a member of {quoted(self.parents[member])}."
                self.faults.add(cause, "Name only subsystems that have no parent. Members are in series.", place)
                self.faults.raise_any()

    def folded(self, flat: System) -> System:
        """The system of these leaves, gathered into their assemblies. Its structure already names the top."""
        if not self.parents:
            return flat
        leaves = {leaf.name: leaf for leaf in flat.subsystems}

        def built(name: str) -> Subsystem:
            return leaves[name] if name in leaves else self._assembly(name, [*map(built, self.members[name])])

        top = [built(name) for name in self.members[None]]
        self._check_repeated_rows()
        self._check_members(flat)
        self.faults.raise_any()
        return flat.rearranged(top)

    @property
    def _has_demand(self) -> bool:
        return "demand" in self.tables["settings"] or bool(self.tables.get("demand"))

    def _refuse(self, what: str, fix: str, place: str) -> None:
        self.faults.add(f"There is no model for {what}.", fix, place)

    def _assembly(self, name: str, members: list[Subsystem]) -> Subsystem:
        row, settings = self.rows[name], self.tables["settings"]
        for column, value in row.items():
            is_known = column in TABLES["subsystems"].by_name
            if is_known and column not in _COLUMNS and value != _TRUE_OF_EVERY_ASSEMBLY.get(column):
                what = f"standby (strategy {value})" if column == "strategy" else column
                fix = "Its copies are all alike and all active. Leave the cell empty, or fill it for the members."
                self._refuse(f"{what} on the assembly {quoted(name)}", fix, row.origin.at(column))
        if settings.get("measure") == "pfd":
            fix = "Remove the column parent, and put the voted groups in series."
            self._refuse("assemblies in a safety function", fix, self.rows[members[0].name].origin.at("parent"))
        kind = Copies(row.get("required", 1), float(row.get("common_cause", 0)))
        least, most = row.get("min_units", kind.required), row.get("max_units", settings.get("max_units"))
        assembly = assembly_of(name, members, kind, least, most, row.origin)
        self._check_copies(assembly, row)
        self._check_common_cause(assembly, row)
        return assembly

    def _check_copies(self, assembly: Subsystem, row: Row) -> None:
        for column, least in (("min_units", assembly.min_units), ("required", assembly.required)):
            if column == "min_units" and column not in row:
                continue
            if least > MAX_COPIES:
                cause = f"{column} is {least:,}, and the limit is {MAX_COPIES:,} copies."
                self.faults.add(cause, "Lower it.", row.origin.at(column))
            elif least > assembly.most_units and assembly.min_units:
                cause = f"{column} is {least}, above max_units, {assembly.max_units}."
                self.faults.add(cause, "Lower it, or raise max_units.", row.origin.at(column))

    def _check_common_cause(self, assembly: Subsystem, row: Row) -> None:
        name, place = quoted(assembly.name), row.origin.at("common_cause")
        if self._has_demand and assembly.copies.common_cause:
            self._refuse(f"a common cause on the assembly {name} under a demand", "Set it to 0.", place)
        if "common_cause" in row or "common_cause" in row.faulty or assembly.most_units <= 1:
            return
        if caused := next((each for each in assembly.walk() if self._has_common_cause(each)), None):
            cause = (
                f"{quoted(caused.name)} has a common cause, but its assembly {name} states none, "
                "so copies would be a free way round it."
            )
            self.faults.add(cause, "Give the assembly a common_cause, or 0 if its copies share no cause.", place)

    def _has_common_cause(self, subsystem: Subsystem) -> bool:
        if subsystem.members:
            return bool(subsystem.copies.common_cause)
        default = self.tables["settings"].get("common_cause")
        stated = self.rows.get(subsystem.name, Row()).get("common_cause", default)
        return bool(stated) or any(part.unit.common_cause for part in subsystem.parts)

    def _check_repeated_rows(self) -> None:
        for row in self.tables["subsystems"]:
            name = row["subsystem"]
            if name in self.members and row is not self.rows[name]:
                cause = f"Subsystem {quoted(name)} is listed twice."
                self.faults.add(cause, "Keep one of its rows.", row.origin.at("subsystem"))

    def _check_members(self, flat: System) -> None:
        fix = "Remove that, or take the subsystem out of the assembly."
        for position, what, place in self._without_a_model(flat):
            member = flat.subsystems[position].name
            if member in self.parents:
                where = f"{quoted(member)} is a member of {quoted(self.parents[member])}"
                self._refuse(f"{what} inside an assembly: {where}", fix, place)

    def _without_a_model(self, flat: System) -> Iterator[tuple[int, str, str]]:
        """All that an assembly cannot hold: the position of its subsystem, its name, and its place."""
        for i, leaf in enumerate(flat.subsystems):
            if self._has_demand and leaf.kind.strategy_name != "active":
                yield i, "standby under a demand", leaf.origin.at("strategy")
            for part in leaf.parts:
                if part.installed:
                    yield i, "installed units", part.origin.at("installed")
                if part.reliability_range:
                    yield i, "a reliability range", part.origin.at("reliability_min")
        for rule in flat.rules:
            for i in dict.fromkeys(i for term in rule.terms for i, _ in term.rows):
                yield i, f"rules or stock ({quoted(rule.name)})", rule.origin.at()
        for charge in flat.fixed_charges:
            for i, p in charge.rows:
                yield i, f"a fixed charge (part {quoted(charge.part)})", flat.subsystems[i].parts[p].origin.at()


def assembled_choice(
    subsystem: Subsystem, rows: Mapping[str, list[Row]], of_leaves: Mapping[str, Configuration], faults: Faults
) -> Configuration:
    """What a subsystem holds by a design table, whose `rows` are given by subsystem, as is what each leaf holds."""
    if not subsystem.members:
        return of_leaves[subsystem.name]
    members = [assembled_choice(member, rows, of_leaves, faults) for member in subsystem.members]
    name, own = quoted(subsystem.name), rows.get(subsystem.name, [])
    if not own:
        if inner := next((rows[each.name][0] for each in subsystem.walk() if each.name in rows), None):
            cause = f"The design fills members of the assembly {name}, but does not say how many copies it has."
            faults.add(cause, f"Add a row for {name}, with its copies as units.", inner.origin.at("subsystem"))
        return assembled(0, members)
    row = own[0]
    if len(own) > 1:
        cause = f"The design lists the assembly {name} twice."
        faults.add(cause, "Give one row with all its copies.", own[1].origin.at("subsystem"))
    if row["units"] > MAX_COPIES:
        cause = f"units is {row['units']:,}, and the limit is {MAX_COPIES:,} copies."
        faults.add(cause, "Lower it.", row.origin.at("units"))
    settled = {"strategy": "active", "required": subsystem.required, "active": row["units"]}
    for column in (*_DESIGN_CELLS, *settled):
        if column in row and row[column] != settled.get(column):
            cause = f"{column} is {row[column]}, which does not hold for the assembly {name}."
            faults.add(cause, "Leave it empty: an assembly's row has only its copies.", row.origin.at(column))
    return assembled(row["units"], members)
