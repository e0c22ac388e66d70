"""A safety function for its assessor: the votes, the SIL by each barrier, and the terms for a check by hand."""

from collections.abc import Mapping, Sequence
from typing import Any

from rrap_pyomo.analysis.metrics.headline import Figures
from rrap_pyomo.report.content.design_words import counted
from rrap_pyomo.report.content.facts import Fact, sil_text
from rrap_pyomo.report.content.labels import listed, sentences
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.content.typed_units import interval_unit
from rrap_pyomo.tables.problem_data import ProblemData

VotedGroups = Sequence[Mapping[str, Any]]  # the figure "voted_groups"

_BARRIERS = {"sil_by_pfd": "PFD", "sil_by_architecture": "architecture", "sil_by_capability": "systematic capability"}
_FIELD_DATA = "Route 2H presumes that the failure rates come from field data."
_TERMS = (
    "A group of N devices that needs M fails once m = N - M + 1 have failed. T′ is the mean time between the tests "
    "that find a hidden fault. L = (1 - β) λDU + (1 - βD) λDD, and t(i) = λDU / λD × T′ / (i + 1) + MTTR. "
    "The independent PFD is the sum of L t(1) × ... × L t(m) over each ordered choice of m devices or, if M = N, the "
    "sum of λD t(1). The common-cause PFD is β λDU (T′ / 2 + MTTR) + βD λDD MTTR. For unlike devices it is the "
    "largest geometric mean of that over any m of them, with the β of those m. Rates are per hour."
)


def sil_sentence(figures: Figures) -> str:
    """The function's SIL and, where the barriers differ, which of them hold it there."""
    sil = figures["sil"]
    said = f"The function reaches SIL {sil}" if sil else "The function reaches no SIL"
    if figures["sil_by_pfd"] == sil:
        groups = figures["voted_groups"]
        is_assessed = not (_lacks_architecture(groups) or _lacks_capability(groups))
        return f"{said}." if is_assessed or not sil else f"{said} by the barriers that are assessed."
    holding = [name for key, name in _BARRIERS.items() if figures[key] == sil]
    return f"{said}, because of its {listed(holding)}. Its PFD alone would allow SIL {figures['sil_by_pfd']}."


def _lacks_architecture(groups: VotedGroups) -> bool:
    return any(group["sil_by_architecture"] is None for group in groups)


def _lacks_capability(groups: VotedGroups) -> bool:
    return any(device["systematic_capability"] is None for group in groups for device in group["devices"])


def intervals_sentence(groups: VotedGroups, data: ProblemData) -> str:
    """The tests on which the result rests."""
    unit = interval_unit(data, (group["test_interval"] for group in groups))
    proof_tests: dict[float, list[str]] = {}
    strokes: dict[float, list[str]] = {}
    for group in groups:
        proof_tests.setdefault(group["test_interval"], []).append(group["subsystem"])
        for hours in {device["stroke_interval"] for device in group["devices"]} - {None}:
            strokes.setdefault(hours, []).append(group["subsystem"])

    def schedule(tests: Mapping[float, list[str]]) -> str:
        times = {hours: Fact("Interval", hours, "amount", *unit).text for hours in sorted(tests)}
        return "; ".join(f"every {text} for {listed(tests[hours])}" for hours, text in times.items())

    return sentences(
        f"This rests on proof tests {schedule(proof_tests)}." if proof_tests else "",
        f"It also rests on partial-stroke tests {schedule(strokes)}." if strokes else "",
    )


def route_caveat(groups: VotedGroups) -> str:
    return _FIELD_DATA if any(group["route"] == "2H" for group in groups) else ""


def groups_table(figures: Figures, data: ProblemData) -> Table:
    groups = figures["voted_groups"]
    unit, size = interval_unit(data, (group["test_interval"] for group in groups))
    keys = ("independent_pfd", "common_cause_pfd", "pfd", "share", "spurious_trips")
    rows = [
        [group["subsystem"], group["vote"], group["test_interval"] / size, *(group[key] for key in keys)]
        for group in groups
    ]
    columns = [
        Column("subsystem"),
        Column("vote"),
        Column(f"test interval ({unit})", "amount"),
        Column("independent PFD", "unreliability"),
        Column("common-cause PFD", "unreliability"),
        Column("PFDavg", "unreliability"),
        Column("share", "share", bar=True),
        Column("spurious trips a year", "figure"),
    ]
    total = ["Total", None, None, None, None, figures["pfd"], None, sum(group["spurious_trips"] for group in groups)]
    return Table("Safety function", columns, rows, f"{figures['equations']}.", total)


def barriers_table(figures: Figures) -> Table:
    """The PFD is judged for the function as a whole, and the other two barriers for each group."""
    groups, rows, marked = figures["voted_groups"], [], set()
    for i, group in enumerate(groups):
        devices = "; ".join(map(_device_text, group["devices"]))
        rows.append(
            [group["subsystem"], group["fault_tolerance"], group["route"], *_sil_cells(group, [group]), devices]
        )
        for j, key in ((3, "sil_by_architecture"), (4, "sil_by_capability")):
            if group[key] == figures["sil"] < figures["sil_by_pfd"]:  # this is what holds the function back
                marked.add((i, j))
    columns = [Column("subsystem"), Column("fault tolerance", "count"), Column("route"), Column("by architecture")]
    columns += [Column("by capability"), Column("devices")]
    total = ["The function", None, None, *_sil_cells(figures, groups), None]
    note = sentences(
        f"By its summed PFD the function has {sil_text(figures['sil_by_pfd'])}.",
        f"The least of the barriers that are assessed counts, which gives {sil_text(figures['sil'])}.",
        route_caveat(groups),
    )
    return Table("SIL by barrier", columns, rows, note, total, marked=frozenset(marked))


def _sil_cells(sils: Mapping[str, Any], groups: VotedGroups) -> list[str]:
    """The SIL by architecture and by capability of these groups together."""
    cells = []
    for key, lacks_data in (("sil_by_architecture", _lacks_architecture), ("sil_by_capability", _lacks_capability)):
        is_partial = sils[key] is not None and lacks_data(groups)
        cells.append(f"{sil_text(sils[key])}, in part not assessed" if is_partial else sil_text(sils[key]))
    return cells


def _device_text(device: Mapping[str, Any]) -> str:
    facts = []
    if device["device_type"]:
        facts += [f"type {device['device_type']}", f"SFF {device['sff']:.2%}"]
    if device["systematic_capability"] is not None:
        facts.append(f"SC {device['systematic_capability']}")
    name = counted(device["units"], device["component"])
    return f"{name} ({', '.join(facts)})" if facts else name


def terms_table(groups: VotedGroups) -> Table:
    """A row for each sort of device in each group. With no fault tolerance, the equations use neither β nor L."""
    rows = []
    for group in groups:
        for device in group["devices"]:
            rates = [device[key] for key in ("lambda_du", "lambda_dd", "lambda_s")]
            keys = ("common_cause", "common_cause_detected", "independent_rate")
            shared = [device[key] if group["fault_tolerance"] > 0 else None for key in keys]
            times = [device["mean_interval"], "; ".join(f"{hours:.6g}" for hours in device["down_times"])]
            rows.append(
                [group["subsystem"], device["component"], device["units"], *rates, device["mttr"], *shared, *times]
            )
    columns = [Column("subsystem"), Column("component"), Column("units", "count")]
    columns += [Column(title, "unreliability") for title in ("λDU", "λDD", "λS")]
    columns += [Column("MTTR (h)", "given"), Column("β", "given"), Column("βD", "given"), Column("L", "unreliability")]
    columns += [Column("T′ (h)", "amount"), Column("t(1) to t(m) (h)", heading="t(1) to t(m) (h)")]
    return Table("Terms of the equations", columns, rows, _TERMS)
