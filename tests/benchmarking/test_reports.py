"""Summaries, their files and plots, and the command."""

import csv
import json
import math
import sys

import openpyxl
import pytest
from benchmarking.samples import OPTIMUM, PLANT, plant
from matplotlib.figure import Figure

import rrap_pyomo as rrap
from rrap_pyomo.benchmarking.latex import latex
from rrap_pyomo.cli.app import main
from rrap_pyomo.report.content.tabular import Column, Table

ODD = "=1+1 | $a_b$ <b>x</b> 5% [red]"
SECOND_BEST = 0.99 * 0.96
GAP = 1 - math.log(OPTIMUM) / math.log(SECOND_BEST)


def by_seed(*points):
    """With one point, one seed takes longer to reach it, so that the method counts as random."""

    def heuristic(box, rng):
        seed = rng.bit_generator.seed_seq.entropy
        box.evaluate([[1, 1]] * (1 + (seed == 7 and len(points) == 1)) + [points[seed % len(points)]])

    return heuristic


@pytest.fixture(scope="module")
def result():
    methods = {ODD: by_seed([2, 3], [2, 2]), "best": by_seed([2, 3]), "broken": lambda box, rng: 1 / 0}
    return rrap.bench(plant(), methods | {"integrated": "integrated"}, 8, workers=0)


def test_the_summary(result):
    summary = result.summary.set_index("method")
    assert list(summary.index) == ["best", ODD, "broken", "integrated"]
    assert list(summary["mean_rank"][:3]) == [1, 2, 3]
    figures = ["hit_rate", "best_gap", "mean_gap", "worst_gap", "gap_spread", "evaluations_to_best"]
    assert list(summary.loc[ODD, figures]) == pytest.approx([0.5, 0, GAP / 2, GAP, GAP * math.sqrt(2 / 7), 2])
    assert summary[["runs", "failed"]].to_numpy().tolist() == [[8, 0], [8, 0], [8, 8], [0, 0]]
    assert summary["note"]["broken"].startswith("8 error. ZeroDivisionError")
    # Four wins of four have p = 2 / 2^4, which Holm triples. "broken" always does the same, and loses once.
    assert list(summary["p_value"][1:3]) == pytest.approx([3 * 2 / 16, 1])
    assert result.pairs.loc[0, ["wins", "ties", "losses"]].tolist() == [4, 4, 0]
    cell = result.by_instance.loc[0, ["optimum", "best", "mean", "worst", "rank"]]
    assert list(cell) == pytest.approx([OPTIMUM, OPTIMUM, (OPTIMUM + SECOND_BEST) / 2, SECOND_BEST, 2])


def test_with_many_instances_each_is_one_block():
    problem = plant(scenarios=[{"scenario": str(cost), "cost": cost} for cost in range(4, 14)])
    data = rrap.bench(problem, ["dp", lambda box, rng: box.lower], 2, workers=0).to_dict()
    assert (data["friedman"]["blocks"], data["friedman"]["statistic"]) == (10, 10)
    assert data["pairs"][0]["p_value"] == 2 / 2**10


def test_a_deterministic_method_counts_once_for_each_instance():
    problem = plant(scenarios=[{"scenario": str(cost), "cost": cost} for cost in range(7, 12)])
    methods = {
        "dp": "dp",
        "least": lambda box, rng: box.lower,
        "a": by_seed([2, 2], [1, 3]),
        "b": by_seed([1, 2], [2, 1]),
    }
    data = rrap.bench(problem, methods, 6, workers=0).to_dict()
    pairs = {(pair["method"], pair["other"]): (pair["wins"], pair["p_value"]) for pair in data["pairs"]}
    assert pairs["dp", "least"] == pairs["dp", "a"] == pairs["b", "least"] == (5, 2 / 2**5)
    assert pairs["a", "b"] == (30, 2 / 2**30)
    assert data["friedman"]["blocks"] == 5
    assert (
        rrap.bench(problem, {name: methods[name] for name in "ab"}, 6, workers=0).to_dict()["friedman"]["blocks"] == 30
    )


def test_a_name_stays_text_in_every_file(result, tmp_path):
    for extension in ("xlsx", "csv", "md", "tex", "json"):
        result.save(tmp_path / f"summary.{extension}")
    workbook = openpyxl.load_workbook(tmp_path / "summary.xlsx")
    assert workbook.sheetnames == ["Methods", "Instances", "Totals", "Designs", "Pairs", "Runs", "Notes"]
    assert (workbook["Methods"]["A3"].value, workbook["Methods"]["A3"].data_type) == (ODD, "s")
    with (tmp_path / "summary.csv").open() as file:
        assert list(csv.reader(file))[2][0] == f"'{ODD}"
    assert r"| =1+1 \| \$a\_b\$ \<b\>x\</b\> 5% \[red\] | 2 |" in (tmp_path / "summary.md").read_text()
    in_latex = r"=1+1 \textbar{} \$a\_b\$ \textless{}b\textgreater{}x\textless{}/b\textgreater{} 5\% {[}red{]} & 2 &"
    assert in_latex in (tmp_path / "summary.tex").read_text()
    assert json.loads((tmp_path / "summary.json").read_text()) == result.to_dict()
    assert ODD in str(result)
    assert "<b>x" not in result._repr_html_()


def test_latex_joins_no_letters_of_a_name_into_another_sign():
    written = latex(Table("Names", [Column("Name")], [["a---b,,c"], ["!`"], ["''"]]))
    assert r"a-\kern0pt-\kern0pt-b,\kern0pt,c" in written
    assert "`" not in written and "'" not in written


def test_the_plots_draw_the_runs(result, tmp_path):
    convergence, profile = (result.plot(kind, Figure().subplots()) for kind in ("convergence", "profile"))
    first_gap = 1 - math.log(OPTIMUM) / math.log(0.9 * 0.8)
    assert list(convergence.lines[1].get_ydata()) == pytest.approx([first_gap, GAP / 2, GAP / 2])
    assert [(line.get_ydata()[0], line.get_ydata()[-1]) for line in profile.lines] == [(1, 1), (0.5, 1), (0, 0)]
    assert profile.lines[1].get_xdata()[1] + 1 == pytest.approx(math.log(SECOND_BEST) / math.log(OPTIMUM))
    result.save(tmp_path / "plots.svg")
    assert "Final gaps" in (tmp_path / "plots.svg").read_text()
    with pytest.raises(rrap.InputError, match="convergence, gaps, profile"):
        result.plot("pie")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "plant.json").write_text(json.dumps(PLANT))

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(["bench", *line.split()])
        return stop.value.code, capsys.readouterr()

    return run


def test_the_command_runs_a_function_from_the_current_folder(command, tmp_path):
    (tmp_path / "my_search.py").write_text("print('hello')\ndef f(box, rng, valves):\n    return [2, valves + 0]\n")
    line = "plant.json --methods my_search:f,few=my_search.py:f --param valves=3 --param few.valves=1 --runs 2"
    code, printed = command(f"{line} --workers 1 --json -o runs.csv -o table.md --summary summary.csv")
    assert code == 0
    assert [(row["method"], row["hit_rate"]) for row in json.loads(printed.out)["summary"]] == [
        ("my_search:f", 1),
        ("few", 0),
    ]
    assert [(tmp_path / name).read_text().count("\n") for name in ("runs.csv", "summary.csv")] == [5, 3]
    assert (tmp_path / "table.md").read_text().startswith("## Methods")
    code, printed = command(f"{line} -o runs.csv --limit cost=9")
    assert (code, printed.out) == (2, "")
    assert 'the problem "plant" has changed' in printed.err


def test_the_commands_limit_wins_over_the_scenarios(command):
    (row,) = json.loads(command("fyffe --limit weight=100 --methods dp --runs 1 --workers 0 --json")[1].out)["runs"]
    assert (row["instance"], row["reliability"]) == (
        "fyffe",
        rrap.solve(rrap.read("fyffe", {"weight": 100})).reliability,
    )


def test_the_command_writes_a_papers_table_and_plots(command, tmp_path):
    line = "plant.json --methods sharma,dp --runs 1 --workers 0 --against dp --digits 8"
    code, printed = command(f"{line} -o table.tex --convergence plot.svg")
    assert code == 0 and f"{OPTIMUM:.8f}" in printed.out and "better than dp" in " ".join(printed.out.split())
    assert rf"\textbf{{{OPTIMUM:.8f}}}" in (tmp_path / "table.tex").read_text()
    assert "plant. Convergence" in (tmp_path / "plot-plant.svg").read_text()
    for wrong in ("--digits 40", "--convergence plot.doc", "--against nobody"):
        assert command(f"plant.json --methods dp {wrong}")[0] == 2


def test_the_command_takes_objectives(command):
    code, printed = command("plant.json --objectives reliability,cost --methods dp --runs 1 --workers 0 --json")
    assert (code, json.loads(printed.out)["runs"][0]["front_share"]) == (0, 1 / 5)


def test_the_command_saves_runs_beside_a_summary_and_spares_its_inputs(command, tmp_path):
    assert command("plant.json --methods integrated --runs 1 --workers 0 -o table.tex")[0] == 1
    assert "unsupported" in (tmp_path / "table.runs.csv").read_text()
    for outputs in ("-o plant.json", "-o a.csv --summary a.csv", "-o a.csv -o b.csv", "-o table.doc"):
        assert command(f"plant.json --methods dp {outputs}")[0] == 2
    assert json.loads((tmp_path / "plant.json").read_text()) == PLANT
