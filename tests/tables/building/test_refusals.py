"""What format 2 has no model for is refused by name, at the cell that asks for it."""

import pytest
from tables.samples import write_workbook

import rrap_pyomo as rrap

BARE = {"reliability": 0.9}
RATED = {"mtbf": 900}
REPAIRED = {"mtbf": 900, "mttr": 9}
WEIBULL = {"life": "weibull", "shape": 2, "scale": 900}
RANGE = {"reliability_min": 0.5, "reliability_max": 0.9}
SAFE = {"lambda_du": 1e-7, "mttr": 8}
TIMED = {"mission_time": 100}
UP = {"measure": "availability"}
PFD = {"measure": "pfd", "test_interval": 8760, "common_cause": 0.1}
WHOLE_LIFE = {"minimize": "life_cycle_cost"}
HOT = {"scenarios": [["scenario", "rate_factor"], ["hot", 2]]}
LATER = {"targets": [["mission_time", "target"], [10, 0.9]]}


@pytest.mark.parametrize(
    ("part", "settings", "sheets", "named", "words"),
    [
        # One unit
        (RATED | {"age": 5}, TIMED, {}, "age", "no installed units"),
        (BARE | {"age": 5, "installed": 1}, {}, {}, "age", "an age without a life"),
        (RATED | {"age": 5, "installed": 1}, TIMED | {"strategy": "cold"}, {}, "age", "with an age"),
        (RATED | {"age": 5, "installed": 1, "min_units": 2}, TIMED, {}, "min_units", "only its installed units"),
        (BARE | {"installed": 3, "max_units": 2}, {}, {}, "installed", "above max_units"),
        (RANGE | {"installed": 1}, {}, {}, "reliability_min", "with installed units"),
        ({"lambda_du": 1e-7}, {"measure": "reliability"}, {}, "lambda_du", "needs the measure pfd"),
        ({"availability": 0.9}, {"measure": "reliability"}, {}, "availability", "needs the measure availability"),
        # Repair and standby
        ({"availability": 0.9}, {"crews": 1}, {}, "availability", "repair crews with a bare availability"),
        ({"availability": 0.9}, {"strategy": "cold"}, {}, "availability", "with a bare availability"),
        (REPAIRED, UP | {"strategy": "mixed"}, {}, "strategy", "the mixed strategy with availability"),
        (REPAIRED, UP | {"strategy": "cold", "switch": 0.9}, {}, "switch", "fail_to_start"),
        (WEIBULL, TIMED | {"strategy": "mixed"}, {}, "life", "the mixed strategy with Weibull"),
        (WEIBULL | {"fail_to_start": 0.1}, TIMED | {"strategy": "cold"}, {}, "life", "and fail_to_start"),
        (WEIBULL, TIMED | {"strategy": "cold", "common_cause": 0.1}, {}, "life", "and common_cause"),
        (WEIBULL, TIMED | {"strategy": "cold", "rate_factor": 2}, {}, "life", "and a rate_factor"),
        # Safety functions
        (SAFE, PFD | {"required": 2}, {}, "required", "Give the votes in voting"),
        (SAFE, PFD | {"strategy": "cold"}, {}, "strategy", "standby in a safety function"),
        (SAFE, PFD | {"test_interval": None}, {}, "measure", "has no test_interval"),
        (SAFE, PFD | {"voting": "2oo3", "max_units": 2}, {}, "voting", "No vote"),
        (SAFE, PFD | {"voting": "1oo2", "common_cause": None}, {}, "voting", "has no common_cause"),
        (SAFE, PFD | {"minimize": "cost", "target": 0.9}, {}, "target", "no target reliability"),
        (SAFE, PFD | {"minimize": "cost", "max_pfd": 0.01, "sil": 2}, {}, "sil", "Both max_pfd and sil"),
        (SAFE, PFD | {"sil": 2}, {}, "sil", "nothing to minimise"),
        (SAFE | {"capacity": 1}, PFD | {"demand": 1}, {}, "demand", "a demand in a safety function"),
        (BARE, {"minimize": "cost", "sil": 2}, {}, "sil", "needs the measure pfd"),
        # Life-cycle cost
        (BARE | {"yearly_cost": 1}, WHOLE_LIFE, {}, "yearly_cost", "years is not set"),
        (BARE, WHOLE_LIFE | {"years": 5, "downtime_cost": 1}, {}, "downtime_cost", "needs the measure availability"),
        (REPAIRED, UP | WHOLE_LIFE | {"years": 5, "downtime_cost ($/day)": 1}, {}, "downtime_cost ($/day)", "per hour"),
        (BARE, WHOLE_LIFE | {"failure_cost (k$)": 1}, {}, "failure_cost (k$)", 'other costs are in "$"'),
        (BARE, WHOLE_LIFE | {"discount_rate": 7}, {}, "discount_rate", "Enter 7%."),
        (BARE, {}, {"limits": [["life_cycle_cost", 9]]}, '"limits", cell A1', "exists only where minimize is"),
        (BARE, WHOLE_LIFE | {"years (months)": 6}, {}, "years (months)", "a whole number of years"),
        # Demand
        (BARE, {"demand": 5}, {}, "demand", "no part has a capacity"),
        (BARE | {"capacity": 1}, {"demand": 0}, {}, "demand", "0 throughout"),
        (BARE | {"capacity": 1}, {"demand": 5, "max_units": 4}, {}, "demand", "cannot be carried"),
        (BARE | {"capacity": 1}, {"demand": 1}, {"demand": [["level"], [2]]}, "demand", "both a setting and a table"),
        (BARE | {"capacity (MW)": 1}, {"demand": "5 kW"}, {}, "demand", "is in kW"),
        (BARE | {"capacity": 1}, {"demand": "80%"}, {}, "demand", "has no unit"),
        (RANGE | {"capacity": 1}, {"demand": 1}, {}, "demand", "with a reliability range"),
        (
            BARE | {"capacity": 1},
            {},
            {"demand": [["level", "share"], [1, 2], [2]]},
            '"demand", cell B3',
            "share is empty",
        ),
        (BARE | {"capacity": 1}, {}, {"demand": [["level", "share"], [1, 0]]}, '"demand", cell B2', "Every share is 0"),
        # Several conditions
        (REPAIRED, UP, LATER, '"targets"', "with availability"),
        (RATED, TIMED | {"robust": "worst"}, {}, "robust", "there are no scenarios"),
        (RATED, TIMED | {"robust": "worst"}, HOT | LATER, "robust", "robust with targets"),
        (
            BARE,
            {"robust": "mean"},
            {"scenarios": [["scenario", "cost"], ["a", 2]]},
            '"scenarios", cell B2',
            "cannot change",
        ),
    ],
)
def test_refusals(tmp_path, part, settings, sheets, named, words):
    row = {"subsystem": "a", "cost ($)": 1, **part}
    tables = {"components": [[*row], [*row.values()]], "settings": [*map(list, settings.items()), ["format", 2]]}
    with pytest.raises(rrap.InputError) as caught:
        rrap.read(write_workbook(tmp_path / "a.xlsx", tables | sheets))
    if named in row:
        named = f'"components", cell {"ABCDEFGH"[list(row).index(named)]}2'
    elif named in settings:
        named = f'"settings", cell B{list(settings).index(named) + 1}'
    assert [fault.place.partition("sheet ")[2] for fault in caught.value.faults if words in str(fault)] == [named]
