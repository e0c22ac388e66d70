"""Fault trees in the Open-PSA format, against the sum over all states of their events."""

import itertools
import math
import random
from pathlib import Path

import pytest

import rrap_pyomo as rrap

EXAMPLE = Path(__file__).parents[3] / "data" / "cooling-water.xml"
A, B = '<basic-event name="a"/>', '<basic-event name="b"/>'
LIFE = '<exponential><float value="{}"/>{}</exponential>'


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def event(name, value='<float value="0.1"/>'):
    return f'<define-basic-event name="{name}">{value}</define-basic-event>'


@pytest.fixture
def read(tmp_path):
    """Reads a file that has these definitions, one a line from line 2 on."""

    def read(*definitions, head="", **options):
        path = tmp_path / "tree.xml"
        path.write_text("\n".join([f"{head}<opsa-mef>", *definitions, "</opsa-mef>"]), encoding="utf-8")
        return rrap.read(path, **options)

    return read


def top_probability(chances, happens):
    total = 0.0
    for states in itertools.product((False, True), repeat=len(chances)):
        if happens(dict(zip(chances, states, strict=True))):
            total += math.prod(q if failed else 1 - q for q, failed in zip(chances.values(), states, strict=True))
    return total


def test_the_example_has_the_probability_of_its_logic():
    def no_cooling(failed):
        buses = [failed["grid"] and failed[diesel] for diesel in "12"]
        trains = failed["A"] or buses[0], failed["B"] or buses[1], failed["C"] or all(buses)
        return failed["intake"] or sum(trains) >= 2

    chances = {"intake": 1e-4, "grid": 0.01, "1": 0.05, "2": 0.05} | dict.fromkeys("ABC", -math.expm1(-24 * 5e-4))
    expected = top_probability(chances, no_cooling)
    assert rrap.evaluate(rrap.read(EXAMPLE)).unreliability == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("extension", [".xlsx", ".json"])
def test_a_tree_is_the_same_after_it_is_saved(extension, tmp_path):
    tree = rrap.read(EXAMPLE)
    tree.save(tmp_path / f"saved{extension}")
    saved = rrap.read(tmp_path / f"saved{extension}")
    assert len(saved.to_tables()["gates"]) == 6
    assert rrap.evaluate(saved).unreliability == pytest.approx(rrap.evaluate(tree).unreliability, rel=1e-14, abs=0)


@pytest.mark.parametrize("seed", range(15))
def test_random_trees_with_shared_gates_agree_with_all_their_states(seed, read):
    rng = random.Random(seed)
    chances = {f"e{i}": round(rng.uniform(0.01, 0.6), 2) for i in range(7)}
    unused, gates = list(chances), {}
    for number in range(6):
        inputs = rng.sample([*chances, *gates], 3)
        if number == 5:
            inputs = list(dict.fromkeys(inputs + unused))
        gates[f"g{number}"] = rng.choice([1, 2, len(inputs)]), inputs
        unused = [name for name in unused if name not in inputs] + [f"g{number}"]

    def happens(failed):
        for name, (failures, inputs) in gates.items():
            failed[name] = sum(failed[each] for each in inputs) >= failures
        return failed["g5"]

    definitions = [event(name, f'<float value="{q}"/>') for name, q in chances.items()]
    for name, (failures, inputs) in gates.items():
        tag = {1: "or", len(inputs): "and"}.get(failures, f'atleast min="{failures}"')
        references = "".join(f'<event name="{each}"/>' for each in inputs)
        definitions.append(gate(name, f"<{tag}>{references}</{tag.split()[0]}>"))
    rng.shuffle(definitions)
    expected = top_probability(chances, happens)
    assert rrap.evaluate(read(*definitions)).unreliability == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_gate_is_never_written_out(read):
    """Each gate names the one below it twice, so the top stands for 2^60 events."""
    twice = '<and><or><gate name="g{0}"/>' + A + '</or><or><gate name="g{0}"/>' + B + "</or></and>"
    gates = [gate(f"g{k + 1}", twice.format(k)) for k in range(60)]
    tree = read(gate("g0", '<basic-event name="c"/>'), *gates, *map(event, "abc"))
    assert rrap.evaluate(tree).unreliability == pytest.approx(1 - 0.9 * 0.99, rel=1e-12, abs=0)


def test_each_life_keeps_its_own_time_and_unit(read):
    year = '<define-parameter name="year" unit="years"><int value="1"/></define-parameter>'
    lives = LIFE.format(1e-5, '<parameter name="year"/>'), LIFE.format(1e-3, '<float value="10"/>')
    tree = read(gate("top", f"<or>{A}{B}</or>"), event("a", lives[0]), event("b", lives[1]), year)
    assert rrap.evaluate(tree).reliability == pytest.approx(math.exp(-0.0876 - 0.01), rel=1e-12, abs=0)


def test_a_life_over_the_mission_needs_a_mission_time(read):
    definitions = gate("top", A), event("a", LIFE.format(1e-3, "<system-mission-time/>"))
    with pytest.raises(rrap.InputError, match="mission_time"):
        read(*definitions)
    tree = read(*definitions, mission_time=100)
    assert rrap.evaluate(tree).reliability == pytest.approx(math.exp(-0.1), rel=1e-12, abs=0)


def test_names_with_signs_and_unused_events_are_harmless(read):
    odd = "pump (A), 'x'"
    tree = read(gate("top", f'<and>{A}<basic-event name="{odd}"/></and>'), event("a"), event(odd), event("spare"))
    assert rrap.evaluate(tree).unreliability == pytest.approx(0.01, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("definition", "said"),
    [
        (gate("top", f"<or>{A}<not>{B}</not></or>"), '"not" is not read'),
        (gate("top", f"<xor>{A}{B}</xor>"), '"xor" is not read'),
        (gate("top", f'<or>{A}<house-event name="h"/></or>'), '"house-event" is not read'),
        ('<define-CCF-group name="pumps"/>', '"define-CCF-group" is not read'),
        (gate("top", f'<atleast min="3">{A}{B}</atleast>'), "of 2 inputs"),
        (gate("top", f'<or>{A}<basic-event name="c"/></or>'), 'is named "c"'),
        (gate("top", f'<or>{A}<gate name="top"/></or>'), "input of itself"),
        (gate("top", A + B), "2 formulas"),
        (gate("top", "<or/>"), "no inputs"),
        (gate("top", A) + gate("other", B), "2 top gates"),
        (gate("a", B), "defined twice"),
        (gate("top", '<event name="c"/>') + event("c", '<float value="1.5"/>'), "no probability"),
        (gate("top", '<event name="c"/>') + event("c", "<lognormal-deviate/>"), '"lognormal-deviate" is not read'),
        (gate("top", '<event name="c"/>') + event("c", ""), "0 values"),
        ('<define-gate name="top"><or></define-gate>', "not valid XML"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_cause(definition, said, read):
    with pytest.raises(rrap.InputError, match=f"(?s)line 4.*{said}"):
        read(event("a"), event("b"), definition)


def test_an_entity_is_refused(read):
    with pytest.raises(rrap.InputError, match="XML entity"):
        read(gate("top", A), event("a", '<float value="&q;"/>'), head='<!DOCTYPE opsa-mef [<!ENTITY q "0.1">]>')
