import io
import itertools
import json
import math

import matplotlib
import pytest
from heuristics.varied import one_part_each
from matplotlib.figure import Figure

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main
from rrap_pyomo.studies.copies import compare_copies


def test_kumar_and_sankars_study():
    copies = compare_copies(rrap.example("kumar-levels").replace(limits={"cost": 15}), 0.9, budgets=[20, 40, 60])
    assert copies.whole["reliability"].tolist() == pytest.approx([1 - 0.8488**k for k in range(1, 16)])
    assert copies.stages["copies"].tolist() == ["3 1 1 1", "3 2 3 3", "6 3 4 4"]
    assert copies.stages["reliability"].tolist() == pytest.approx([0.235872, 0.746224, 0.920036], abs=5e-7)
    assert copies.summary[["copies", "total cost"]].values.tolist() == [["15", 225], ["4 3 4 4", 55]]


def test_a_minimised_problem_copies_its_cheapest_design_to_its_target():
    found = compare_copies(rrap.example("kumar-goal")).to_dict()
    assert (found["goal"], found["whole_at_goal"]["copies"], found["stages_at_goal"]["amount"]) == (0.9, 15, 55)


def test_stages_of_a_network_against_enumeration():
    problem = one_part_each([0.3, 0.4, 0.2], {"cost": 9}, cost=[2, 3, 4]).replace(
        structure="series(S1, parallel(S2, S3))"
    )
    reaching = [
        2 * a + 3 * b + 4 * c
        for a, b, c in itertools.product(range(1, 9), repeat=3)
        if (1 - 0.3**a) * (1 - 0.4**b * 0.2**c) >= 0.99
    ]
    found = compare_copies(problem, 0.99).to_dict()
    assert found["stages_at_goal"]["amount"] == min(reaching)
    assert found["whole_at_goal"]["copies"] == math.ceil(math.log(0.01) / math.log(1 - 0.7 * 0.92))


def test_a_goal_met_exactly_needs_no_further_copy():
    found = compare_copies(one_part_each([0.1], {"cost": 1}, cost=[1]), 0.999).to_dict()
    assert found["whole_at_goal"]["copies"] == found["stages_at_goal"]["amount"] == 3


def test_there_is_an_answer_at_a_time_limit_of_zero():
    problem = rrap.example("shu")
    found = compare_copies(problem, 0.99, design=rrap.solve(problem), time_limit=0).to_dict()["stages_at_goal"]
    assert found["status"] == "feasible" and found["reliability"] >= 0.99


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"goal": 1}, "between 0 and 1"), ({"budgets": [3]}, "one copy uses"), ({"resource": "mass"}, "not a resource")],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(rrap.InputError, match=words):
        compare_copies(rrap.example("kumar-goal"), **arguments)


def test_the_four_plots_keep_names_as_text():
    rows = [{"subsystem": name, "reliability": 0.7, "cost": 1} for name in ("$a_b$", "_<b>x</b>")]
    copies = compare_copies(rrap.from_tables(components=rows, limits=[{"resource": "cost", "limit": 2}]))
    figure, image = Figure(), io.StringIO()
    axes = copies.plot(figure.subplots(2, 2))
    assert [bar.get_height() for bar in axes[3].patches] == copies.summary["total cost"].tolist()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format="svg")
    assert ">$a_b$<" in image.getvalue() and "_&lt;b&gt;x" in image.getvalue()
    assert "<b>x" not in copies._repr_html_()


@pytest.mark.parametrize(
    ("extension", "mark"), [("xlsx", b"PK"), ("csv", b"4 3 4 4"), ("html", b"4 3 4 4"), ("svg", b"<svg")]
)
def test_the_command_prints_json_and_writes_a_file(extension, mark, tmp_path, capsys):
    output = tmp_path / f"copies.{extension}"
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "kumar-goal", "--copies", "--json", "-o", str(output)])
    assert json.loads(capsys.readouterr().out)["stages_at_goal"]["copies"] == {"1": 4, "2": 3, "3": 4, "4": 4}
    assert mark in output.read_bytes()
