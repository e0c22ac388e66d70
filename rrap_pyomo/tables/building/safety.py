"""The voted groups of a safety function and their devices, from their columns."""

from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.safety import HOURS_A_YEAR, VotedGroup, average_pfd
from rrap_pyomo.reliability.safety.device import Device
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.kind_reader import KindReader, SubsystemDraft, Values
from rrap_pyomo.tables.building.lives import BadRow, unit_without_life
from rrap_pyomo.tables.rows import Row, Settings, quoted

_USUAL_VOTES = ((1, 1), (1, 2), (2, 3))


class VotedGroupReader(KindReader):
    reads_whole_rows = True

    def applies(self, values: Values, settings: Settings) -> bool:
        return settings.get("measure") == "pfd"

    def unit(self, row: Row, values: Values, settings: Settings) -> Unit:
        """Its chances are those of one unit that is tested once a year."""
        unit = unit_without_life(row, settings, values)
        if "reliability_min" in row:
            cause = "There is no model for a reliability range in a safety function."
            raise BadRow("reliability_min", cause, "Remove it.")
        for column, what in (("lambda_du", "rate of dangerous undetected failures"), ("mttr", "mean hours to repair")):
            if column not in row:
                raise BadRow(column, f"The measure is pfd, but {column} is empty.", f"Give the {what}.")
        beta_detected = row.get("common_cause_detected", values.get("common_cause_detected", unit.common_cause / 2))
        device = Device(
            undetected=float(row["lambda_du"]),
            detected=float(row.get("lambda_dd", 0)),
            safe=float(row.get("lambda_s", 0)),
            mttr=float(row["mttr"]),
            common_cause=unit.common_cause,
            common_cause_detected=float(beta_detected or 0.0),
            name=row["component"],
        )
        unit = unit._replace(safety=device)
        pfd = min(average_pfd(unit, 1, 1, HOURS_A_YEAR), 1.0)
        return unit.with_chances(pfd, 1 - pfd)

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        values, name, faults = draft.values, quoted(draft.name), draft.faults
        if "required" in values:
            fix = "Give the votes in voting, such as 2oo3."
            draft.refuse("required in a safety function", fix, draft.place("required"))
        if values.get("strategy", "active") != "active":
            draft.refuse("standby in a safety function", "Leave strategy empty.", draft.place("strategy"))
        if "test_interval" not in values and draft.settings.lacks("test_interval"):
            fix = "Give the hours between proof tests in test_interval, as a setting or a column of subsystems."
            faults.add(f"Subsystem {name} has no test_interval.", fix, draft.place("measure"))
        least, most = values.get("min_units", 0), values.get("max_units")
        votes = tuple(
            (m, n) for m, n in values.get("voting", _USUAL_VOTES) if least <= n <= (n if most is None else most)
        )
        if not votes:
            cause = f"No vote of subsystem {name} has a number of units from min_units to max_units."
            faults.add(cause, "Correct voting, or the bounds.", draft.place("voting", "max_units", "min_units"))
        intervals = tuple(map(float, values.get("test_interval", (1.0,))))
        for part, row in zip(draft.parts, draft.rows, strict=True):
            spares = [(m, n) for m, n in votes if m < n <= part.most_units]
            if spares and "common_cause" not in values and "common_cause" not in row:
                cause = f"Subsystem {name} may vote {spares[0][0]}oo{spares[0][1]}, but has no common_cause."
                fix = "Give the beta factor, such as 0.05, in subsystems or components. It usually decides the PFD."
                faults.add(cause, fix, draft.place("voting") or part.origin.at())
        votes = votes or _USUAL_VOTES
        return VotedGroup(min(m for m, _ in votes), votes, intervals)

    def unit_range(self, kind: Redundancy, values: Values) -> tuple[int, int | None]:
        assert isinstance(kind, VotedGroup)
        sizes = [n for _, n in kind.votes]
        return min(sizes), max(sizes)
