"""Seeded problems that cross every feature, at extreme hazards and amounts, with limits and targets that tie."""

import random

from plant_oracle import every_design

_STRUCTURES = {2: ["parallel(s0, s1)"], 3: ["series(s0, parallel(s1, s2))", "parallel(s0, series(s1, s2))"]}
_SHARING = ["atleast(2, s0, s1, s2)", "parallel(series(s0, s1), series(s0, s2), series(s1, s2))"]


def random_plant(seed):
    """The tables, and all their designs."""
    rng = random.Random(seed)
    measure = rng.choice(["reliability", "reliability", "availability", "availability", "pfd"])
    asked = (
        ""
        if measure == "pfd"
        else rng.choice(["", "", "demand", "robust", "demand robust", "targets", "demand targets"])
    )
    asked = asked.replace("targets", "") if measure == "availability" else asked
    size = rng.choice([1, 2, 2, 3, 3])
    settings = {"measure": measure, "max_units": rng.choice([[5, 7], [3, 4], [2, 3]][size - 1])}
    tables = {"settings": settings, "components": [], "subsystems": [], "limits": []}
    low, high = rng.choice([(-1.5, 0), (-3, -1), (-8, -4), (-6, 0.5), (0, 1.3)])
    scale = rng.choice([1, 1, 1e-9, 1e11, None])
    for i in range(size):
        own = _subsystem(rng, measure, asked, settings["max_units"]) | {"subsystem": f"s{i}"}
        tables["subsystems"].append(own)
        for name in "ABC"[: rng.choice([1, 2, 2, 3] if size < 3 else [1, 2])]:
            row = {"subsystem": f"s{i}", "component": name} | _unit(
                rng, measure, asked, own, _rounded(10 ** rng.uniform(low, high))
            )
            row |= {j: rng.randint(1, 9) * (scale or 10.0 ** rng.randint(-3, 7)) for j in ("cost", "weight")}
            tables["components"].append(row)
            if name == "A" and measure != "pfd" and rng.random() < 0.2:
                row["installed"] = 1
                if "scale" in row and rng.random() < 0.5:
                    row["age"] = 500
    if measure == "reliability":
        settings["mission_time"] = 1000
    has_assemblies = measure != "pfd" and size > 1 and rng.random() < 0.35
    if has_assemblies:
        _add_assemblies(rng, tables, asked)
    elif size > 1 and measure != "pfd" and rng.random() < 0.4:
        settings["structure"] = rng.choice(_STRUCTURES[size] + _SHARING * (size == 3 and "demand" not in asked))
    _add_conditions(rng, tables, asked)
    _add_couplings(rng, tables, has_assemblies)
    _add_objective(rng, tables)
    if measure == "pfd":
        _add_assessment(rng, tables)
    designs = every_design(tables)
    if not designs:
        return random_plant(f"{seed} again")
    _add_ties(rng, tables, designs)
    return tables, designs


def _rounded(number):
    return float(f"{number:.1e}")


def _subsystem(rng, measure, asked, most):
    if measure == "pfd":
        votes = ["1oo1", "1oo2", *rng.sample(["2oo2", "2oo3", "1oo3", "3oo4"], 2)]
        return {"voting": ", ".join(votes), "test_interval": "4380, 8760", "common_cause": rng.choice([0, 0.05])}
    strategies = ["active", "active", "cold", "warm", "best", *["mixed"] * (measure == "reliability")]
    own = {"strategy": "active" if "demand" in asked and measure == "reliability" else rng.choice(strategies)}
    choices = {"required": min(2, most), "common_cause": 0.1, "mixing": False, "min_units": 0}
    choices |= {"crews": 1} if measure == "availability" else {"switch": 0.9, "switch_model": "once"}
    own |= {name: value for name, value in choices.items() if rng.random() < 0.22}
    return own | ({"mixing": True} if most <= 4 and rng.random() < 0.3 else {})


def _add_assemblies(rng, tables, asked):
    """The assembly "outer" holds s1, and perhaps s2, either of which may be in the assembly "inner"."""
    settings, members = tables["settings"], tables["subsystems"][1:]
    settings["max_units"] = 2
    members = members[: rng.choice([1, 2])]
    assemblies = [{"subsystem": "outer", "max_units": rng.choice([2, 3])}]
    for own in members:
        own["parent"] = "outer"
        if "demand" in asked:
            own["strategy"] = "active"
    if rng.random() < 0.4:
        assemblies.append({"subsystem": "inner", "parent": "outer"})
        rng.choice(members)["parent"] = "inner"
    for own in assemblies:
        own["common_cause"] = 0 if "demand" in asked else rng.choice([0, 0.1])
        own |= rng.choice([{}, {}, {"required": 2}, {"min_units": 0}])
    for row in tables["components"]:
        if any(row["subsystem"] == own["subsystem"] for own in members):
            row.pop("installed", None), row.pop("age", None)
    if rng.random() < 0.3:
        tops = [own["subsystem"] for own in [*tables["subsystems"], *assemblies] if "parent" not in own]
        settings["structure"] = f"parallel({', '.join(tops)})"
    tables["subsystems"] += assemblies


def _add_assessment(rng, tables):
    """Imperfect tests, unlike devices in a vote, and the barriers of a SIL."""
    settings = tables["settings"]
    for row in tables["components"]:
        row |= rng.choice([{}, {"test_coverage": 0.9}, {"stroke_coverage": 0.6, "stroke_interval": 730}])
        row |= {"device_type": rng.choice("AAB"), "technology": rng.choice(["level", "pressure"])}
        row |= rng.choice([{}, {}, {"systematic_capability": rng.choice([1, 3])}])
        if "test_coverage" in row:
            settings["mission_time"] = 87600
    for own in tables["subsystems"]:
        own |= rng.choice([{}, {"mixing": True}, {"mixing": True, "common_cause_diverse": 0.02}])
        own |= rng.choice([{}, {}, {"route": "1H"}, {"route": "none"}, {"min_hft": 1}])
    if "minimize" in settings and rng.random() < 0.5:
        settings["sil"] = rng.choice([1, 2, 3])


def _unit(rng, measure, asked, own, hazard):
    if measure == "pfd":
        return {
            "lambda_du": min(hazard, 1) / 2e5,
            "lambda_dd": 1e-6,
            "lambda_s": rng.choice([0, 1e-6, 3e-5]),
            "mttr": 8,
        }
    row = {"failure_rate": hazard / 1000} | {"mttr": rng.choice([100, 1000])} if measure == "availability" else {}
    if measure == "reliability":
        is_weibull = own["strategy"] == "active" and rng.random() < 0.4
        row = (
            {"life": "weibull", "shape": 2, "scale": _rounded(1000 / hazard**0.5)}
            if is_weibull
            else {"failure_rate": hazard / 1000}
        )
    if own["strategy"] == "warm":
        row["dormant_rate"] = hazard / rng.choice([500, 5000])
    if own["strategy"] != "active" and rng.random() < 0.4:
        row["fail_to_start"] = 0.05
    if rng.random() < 0.15:
        row["common_cause"] = 0.03
    if "demand" in asked and (own["subsystem"] == "s0" or "mixing" not in own):
        row["capacity"] = rng.choice([100 / 3, 50, 60.5, 100])
    return row


def _add_conditions(rng, tables, asked):
    if "demand" in asked:
        tables["demand"] = [
            {"level": level, "share": rng.randint(1, 9)} for level in (30, *rng.sample([50, 70, 100], 2))
        ]
        tables["settings"]["partial_credit"] = rng.random() < 0.5
    if "robust" in asked:
        tables["settings"]["robust"] = rng.choice(["worst", "mean"])
        changes = [{"rate_factor": 2.5}, {"demand": 30} if "demand" in asked else {}]
        changes += [{"mission_time": 1700}] * ("mission_time" in tables["settings"])
        tables["scenarios"] = [{"scenario": f"x{k}", "probability": k + 1} | row for k, row in enumerate(changes)]
    if "targets" in asked:
        tables["targets"] = [{"mission_time": rng.choice([100, 3000]), "target": 0}]


def _add_couplings(rng, tables, has_assemblies):
    rules = [
        'units(component="A") <= 3',
        'units(component="A") >= 2',
        'used(subsystem="s0", component="A") + units() <= 4',
    ]
    if has_assemblies:  # which no rule may reach into
        rules = ['units(subsystem="s0", component="A") <= 1']
    if rng.random() < 0.25:
        tables["rules"] = [{"rule": rng.choice(rules)}]
    if not has_assemblies and rng.random() < 0.2:
        tables["parts"] = [
            {"component": "A", "fixed_cost": 2 * tables["components"][0]["cost"], "stock": rng.choice([2, 9])}
        ]
    formula = rng.choice([None, None, None, "weight*sqrt(n)", "weight*n*exp(n/4)", "weight*(active+0.1*(n-active))"])
    tables["limits"] = [{"resource": "cost"}, {"resource": "weight"} | ({"formula": formula} if formula else {})]
    tables["limits"] += [{"resource": "spurious_trips"}] * (tables["settings"]["measure"] == "pfd")


def _add_objective(rng, tables):
    settings, cost = tables["settings"], max(row["cost"] for row in tables["components"])
    if (minimised := rng.choice([None, "cost", "life_cycle_cost"])) is not None:
        settings["minimize"] = minimised
    if minimised == "life_cycle_cost":
        price = cost * 10 ** rng.choice([1, 2, 5, 9])
        settings |= {"years": 10, "discount_rate": rng.choice([0, 0.05])}
        settings |= (
            {"downtime_cost": price / 87600} if settings["measure"] == "availability" else {"failure_cost": price}
        )
        for row in tables["components"]:
            row["yearly_cost"] = row["cost"] / rng.choice([10, 50])
        if settings["measure"] == "pfd":
            settings["trip_cost"], tables["components"][0]["test_cost"] = cost, cost / 30


def _add_ties(rng, tables, designs):
    """Each side is that of some design, or a little off it."""
    settings, model = tables["settings"], rng.choice(designs)

    def near(value):
        return value(rng.choice([model, model, rng.choice(designs)])) * rng.choice([1, 1, 1, 1 - 1e-8, 1.3])

    for row in tables["limits"]:
        if rng.random() < (0.2 if "minimize" in settings else 0.8):
            row["limit"] = near(lambda design, row=row: design.usage[row["resource"]])
    for row in tables.get("targets", []):
        row["target"] = _target(near(lambda design: design.at_targets[0]))
    if "sil" in settings:
        return
    if settings.get("minimize") == "cost" or ("minimize" in settings and rng.random() < 0.3):
        most = near(lambda design: design.unreliability)
        settings |= {"max_pfd": min(most, 0.5)} if settings["measure"] == "pfd" else {"target": _target(most)}


def _target(unreliability):
    return float(f"{min(max(1 - unreliability, 0), 1 - 1e-14):.15f}") if unreliability < 0.999 else 0.001
