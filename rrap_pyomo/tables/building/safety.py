"""The voted groups of a safety function and their devices, from their columns."""

import math

from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.safety import VotedGroup
from rrap_pyomo.reliability.safety.barriers import Barriers, Route
from rrap_pyomo.reliability.safety.device import Device
from rrap_pyomo.reliability.safety.equations import HOURS_A_YEAR, Vote
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.kind_reader import KindReader, SubsystemDraft, Values
from rrap_pyomo.tables.building.lives import BadRow, unit_without_life
from rrap_pyomo.tables.rows import Row, Settings, quoted

MAX_VOTE_CHOICES = 500_000  # of one group: its devices times its votes times its test intervals
MAX_UNLIKE_DEVICES = 20  # the rows of a group that may mix

Votes = tuple[tuple[int, int], ...]

_USUAL_VOTES = ((1, 1), (1, 2), (2, 3))
_ROUTES: dict[str, Route] = {"2h": "2H", "1h": "1H", "none": "none"}
_PRINTED_ROUNDING = 0.01  # relative: a safety manual rounds each rate, so its total may differ from the sum


class VotedGroupReader(KindReader):
    reads_whole_rows = True

    def applies(self, values: Values, settings: Settings) -> bool:
        return settings.get("measure") == "pfd"

    def unit(self, row: Row, values: Values, settings: Settings) -> Unit:
        """The unit's chances are those of one device that is tested once a year."""
        unit = unit_without_life(row, settings, values)
        if "reliability_min" in row:
            cause = "There is no model for a reliability range in a safety function."
            raise BadRow("reliability_min", cause, "Remove it.")
        for column, what in (("lambda_du", "rate of dangerous undetected failures"), ("mttr", "mean hours to repair")):
            if column not in row:
                raise BadRow(column, f"The measure is pfd, but {column} is empty.", f"Give the {what}.")
        _check_tests(row, settings)
        beta_detected = row.get("common_cause_detected", values.get("common_cause_detected", unit.common_cause / 2))
        device = Device(
            undetected=float(row["lambda_du"]),
            detected=float(row.get("lambda_dd", 0)),
            safe=_safe_rate(row),
            mttr=float(row["mttr"]),
            common_cause=unit.common_cause,
            common_cause_detected=float(beta_detected or 0.0),
            test_coverage=float(row.get("test_coverage", 1)),
            stroke_coverage=float(row.get("stroke_coverage", 0)),
            stroke_interval=float(row.get("stroke_interval", 0)),
            mission_time=unit.time,
            device_type=row["device_type"].upper() if "device_type" in row else None,
            stated_sff=row.get("sff"),
            systematic_capability=row.get("systematic_capability"),
            technology=" ".join(str(row.get("technology", "")).casefold().split()) or None,
            name=row["component"],
        )
        pfd = min(float(Vote({device: 1}, 1, HOURS_A_YEAR).pfd), 1.0)
        return unit._replace(safety=device).with_chances(pfd, 1 - pfd)

    def kind(self, draft: SubsystemDraft) -> Redundancy:
        values = draft.values
        if "required" in values:
            fix = "Give the votes in voting, such as 2oo3."
            draft.refuse("required in a safety function", fix, draft.place("required"))
        if values.get("strategy", "active") != "active":
            draft.refuse("standby in a safety function", "Leave strategy empty.", draft.place("strategy"))
        votes, intervals = _votes(draft), _intervals(draft)
        barriers = Barriers(draft.settings.get("sil"), _ROUTES[values.get("route", "2h")], values.get("min_hft", 0))
        mixing = values.get("mixing", False)
        group = VotedGroup(min(votes)[0], votes, intervals, barriers, mixing, values.get("common_cause_diverse"))
        _check_common_causes(draft, group)
        _check_device_types(draft, barriers)
        _check_size(draft, group)
        return group

    def unit_range(self, kind: Redundancy, values: Values) -> tuple[int, int | None]:
        assert isinstance(kind, VotedGroup)
        sizes = [n for _, n in kind.votes]
        return min(sizes), max(sizes)


def _safe_rate(row: Row) -> float:
    """lambda S = lambda SD + lambda SU. A row may give the total, its parts, or both."""
    parts = [float(row[column]) for column in ("lambda_sd", "lambda_su") if column in row]
    if "lambda_s" not in row:
        return sum(parts, 0.0)
    total = float(row["lambda_s"])
    is_consistent = math.isclose(sum(parts), total, rel_tol=_PRINTED_ROUNDING) or (
        len(parts) < 2 and sum(parts) < total
    )
    if not is_consistent:
        cause = f"lambda_s is {total:g} an hour, but lambda_sd and lambda_su add up to {sum(parts):g}."
        raise BadRow("lambda_s", cause, "Correct it, or leave it empty.")
    return total


def _check_tests(row: Row, settings: Settings) -> None:
    coverage, stroke_coverage = row.get("test_coverage", 1), row.get("stroke_coverage", 0)
    if coverage < 1 and settings.lacks("mission_time"):
        cause = "test_coverage is under 1, so some faults stay until the end of the mission, but none is set."
        raise BadRow("test_coverage", cause, "Add the setting mission_time: the time until an overhaul or replacement.")
    if stroke_coverage and "stroke_interval" not in row:
        cause = "stroke_coverage is given without stroke_interval."
        raise BadRow("stroke_interval", cause, "Give the time between partial-stroke tests.")
    if "stroke_interval" in row and "stroke_coverage" not in row:
        cause = "stroke_interval is given without stroke_coverage."
        raise BadRow("stroke_coverage", cause, "Give the share of lambda_du that a partial-stroke test finds.")
    if stroke_coverage > coverage:
        cause = f"stroke_coverage is {stroke_coverage:g}, above test_coverage, {coverage:g}."
        raise BadRow("stroke_coverage", cause, "Correct it: a proof test finds all that a partial stroke finds.")


def _votes(draft: SubsystemDraft) -> Votes:
    """The votes on offer whose number of devices is within the group's bounds."""
    least, most = draft.values.get("min_units", 0), draft.values.get("max_units", math.inf)
    votes = tuple((m, n) for m, n in draft.values.get("voting", _USUAL_VOTES) if least <= n <= most)
    if not votes:
        cause = f"No vote of subsystem {quoted(draft.name)} has a number of units from min_units to max_units."
        draft.faults.add(cause, "Correct voting, or the bounds.", draft.place("voting", "max_units", "min_units"))
    return tuple(dict.fromkeys(votes)) or _USUAL_VOTES


def _intervals(draft: SubsystemDraft) -> tuple[float, ...]:
    name = quoted(draft.name)
    if "test_interval" not in draft.values and draft.settings.lacks("test_interval"):
        fix = "Give the hours between proof tests in test_interval, as a setting or a column of subsystems."
        draft.faults.add(f"Subsystem {name} has no test_interval.", fix, draft.place("measure"))
    intervals = tuple(map(float, draft.values.get("test_interval", (1.0,))))
    mission_time = draft.settings.get("mission_time", math.inf)
    if max(intervals) > mission_time and any(row.get("test_coverage", 1) < 1 for row in draft.rows):
        cause = (
            f"Subsystem {name} may be tested every {max(intervals):,g} h, but mission_time is {mission_time:,g} h, "
            "so a fault that the test misses would be mended sooner than one that it finds."
        )
        draft.faults.add(cause, "Correct mission_time or its unit.", draft.settings.at("mission_time"))
    return intervals


def _check_common_causes(draft: SubsystemDraft, group: VotedGroup) -> None:
    name = quoted(draft.name)
    for part, row in zip(draft.parts, draft.rows, strict=True):
        tolerant = [(m, n) for m, n in group.votes if m < n and (group.mixing or n <= part.most_units)]
        if tolerant and "common_cause" not in draft.values and "common_cause" not in row:
            cause = f"Subsystem {name} may vote {tolerant[0][0]}oo{tolerant[0][1]}, but has no common_cause."
            fix = "Give the beta factor, such as 0.05, in subsystems or components. It usually decides the PFD."
            draft.faults.add(cause, fix, draft.place("voting") or part.origin.at())
    if group.common_cause_diverse is None or len(draft.parts) < 2:
        return
    place = draft.place("common_cause_diverse")
    is_its_own = draft.own_row is not None and "common_cause_diverse" in draft.own_row
    if is_its_own and "mixing" not in draft.values:
        cause = f"Subsystem {name} has a common_cause_diverse, but a vote holds unlike devices only if mixing is true."
        draft.faults.add(cause, "Set mixing to true or false.", place)
    elif is_its_own and group.mixing and not any("technology" in row for row in draft.rows):
        cause = f"Subsystem {name} has a common_cause_diverse, but none of its devices has a technology."
        draft.faults.add(cause, "Fill in the column technology in components.", place)


def _check_device_types(draft: SubsystemDraft, barriers: Barriers) -> None:
    if barriers.route != "1H" or barriers.sil is None:
        return
    for part, row in zip(draft.parts, draft.rows, strict=True):
        if "device_type" not in row:
            cause = f"Subsystem {quoted(draft.name)} takes route 1H, but {quoted(part.name)} has no device_type."
            draft.faults.add(cause, "Give A or B, from its safety manual.", part.origin.at("device_type"))


def _check_size(draft: SubsystemDraft, group: VotedGroup) -> None:
    name, devices = quoted(draft.name), len(draft.parts)
    if (choices := devices * len(group.votes) * len(group.intervals)) > MAX_VOTE_CHOICES:
        cause = f"Subsystem {name} has {choices:,} choices of device, vote and interval."
        fix = f"Offer fewer: the limit is {MAX_VOTE_CHOICES:,}."
        draft.faults.add(cause, fix, draft.place("voting", "test_interval"))
    if group.mixing and devices > MAX_UNLIKE_DEVICES:
        cause = f"Subsystem {name} may mix {devices} devices, and the limit is {MAX_UNLIKE_DEVICES}."
        draft.faults.add(cause, "Offer fewer, or set its mixing to false.", draft.place("mixing"))
