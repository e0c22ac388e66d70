from functools import partial
from pathlib import Path

import pytest
from benchmarking.samples import guess, plant, rows_of

import rrap_pyomo as rrap
from rrap_pyomo.benchmarking.fingerprint import fingerprint
from rrap_pyomo.benchmarking.journal import locked

NAMES = ['=1+1, "泵"', "'+quoted"]


def bench(path, problem=None, **options):
    problem = problem or plant(scenarios=[{"scenario": NAMES[0], "cost": 7}, {"scenario": NAMES[1], "cost": 2}])
    return rrap.bench(problem, **{"methods": guess, "runs": 2, "evaluations": 6} | options, output=path, workers=0)


def test_a_file_cut_at_any_byte_resumes_to_the_same_rows(tmp_path):
    path = tmp_path / "runs.csv"
    expected = rows_of(bench(path))
    whole = path.read_bytes()
    assert b"'=1+1" in whole
    for length in [0, 40, whole.index("泵".encode()) + 1, *range(250, len(whole), 97), len(whole) - 1, len(whole)]:
        path.write_bytes(whole[:length])
        assert rows_of(bench(path)) == expected
        assert path.read_bytes().count(b"\n") == 5


def test_saved_runs_are_not_made_again_and_a_bench_may_grow(tmp_path):
    calls = []

    def counted(box, rng):
        calls.append(rng.bit_generator.seed_seq.entropy)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return [2, 3]

    with pytest.warns(rrap.InputWarning, match="Stopped after 2 of 4 runs"):
        assert not bench(tmp_path / "runs.csv", plant(), methods=counted, runs=4).complete
    grown = bench(tmp_path / "runs.csv", plant(), methods=[counted, "dp"], runs=5)
    assert (grown.complete, len(grown.runs), calls) == (True, 10, [0, 1, 2, 2, 3, 4])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"evaluations": 7}, "evaluations 6, and this one has 7"),
        ({"time_limit": 5}, "time limit none"),
        ({"encoding": "slots"}, "encoding counts"),
        ({"seed": 1}, "the seed 0"),
        ({"runs": 1}, "the seed 1"),
        ({"methods": "dp"}, 'the method "guess"'),
        ({"params": {"batch": 3}}, "parameters"),
        ({"methods": {"guess": lambda box, rng: None}}, "the code"),
        ({"problem": plant().replace(limits={"cost": 8})}, "has changed"),
        ({"problem": plant().replace(name="other")}, 'the instance "plant"'),
    ],
)
def test_a_file_from_another_bench_is_refused_and_left_as_it_is(tmp_path, change, words):
    path = tmp_path / "runs.csv"
    bench(path, plant())
    torn = path.read_bytes() + b"plant,gue"
    path.write_bytes(torn)
    with pytest.raises(rrap.InputError, match=words):
        bench(path, **{"problem": plant()} | change)
    assert path.read_bytes() == torn


@pytest.mark.parametrize("text", ["subsystem,reliability\na,0.9\n", "my notes"])
def test_another_kind_of_file_is_never_overwritten(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(rrap.InputError, match="not a file of runs"):
        bench(tmp_path / "runs.csv")
    assert (tmp_path / "runs.csv").read_text() == text


def test_a_file_written_by_release_0_1_is_summarised_and_gains_no_runs(tmp_path):
    """Its problems have every feature of format 1 between them."""
    here, path = Path(__file__).parent, tmp_path / "runs.csv"
    path.write_bytes(saved := (here / "runs-0.1.csv").read_bytes())
    erlang = rrap.from_tables(
        components=[
            {"subsystem": "a", "life": "erlang", "shape": 2, "failure_rate": 0.003, "cost": 1},
            {"subsystem": "b", "failure_rate": 0.0007, "cost": 2},
        ],
        subsystems=[
            {"subsystem": "a", "strategy": "best", "switch": 0.99, "switch_model": "once"},
            {"subsystem": "b", "common_cause": 0.1},
        ],
        limits=[{"resource": "cost", "limit": 9}],
        settings={"mission_time": 100, "name": "erlang"},
    )
    files = [here.parent / "tables" / "format1" / name for name in ("plant.json", "links.json")]
    problems = [*files, "pumping-station", "data-centre", "kumar-goal", erlang]
    with pytest.warns(rrap.InputWarning, match="gains no new runs. It has 14 of the 28"):
        result = bench(path, problems, methods="greedy,bbbc", evaluations=5)
    assert (len(result.runs), len(result.summary), result.complete) == (14, 2, False)
    assert path.read_bytes() == saved


def test_a_file_written_by_release_0_2_is_summarised_unless_the_problem_has_changed(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_bytes(saved := (Path(__file__).parent / "runs-0.2.csv").read_bytes())
    result = bench(path, plant(), methods=["dp", guess])
    assert result.complete and set(result.runs["version"]) == {"0.2.0"}
    assert result.designs["n"][0] == [2, 3]
    assert rrap.Benchmark.read(path).by_instance.equals(result.by_instance)
    with pytest.raises(rrap.InputError, match='the problem "plant" has changed'):
        bench(path, plant().replace(limits={"cost": 9}), methods=["dp", guess])
    assert path.read_bytes() == saved
    assert [each.name for each in tmp_path.iterdir()] == ["runs.csv"]


def test_a_damaged_line_is_named(tmp_path):
    path = tmp_path / "runs.csv"
    bench(path, plant())
    path.write_text(path.read_text().replace("guess,0,", "guess,zero,"))
    with pytest.raises(rrap.InputError, match="line 2"):
        bench(path, plant())


def test_two_benches_cannot_share_a_file(tmp_path):
    with locked(tmp_path / "runs.csv"), pytest.raises(rrap.InputError, match="Another bench"):
        bench(tmp_path / "runs.csv")


def test_a_fingerprint_follows_helpers_and_constants_but_not_file_names_or_comments():
    def mark(source, file="cell 1"):
        names = {"__name__": "cell"}
        exec(compile(source, file, "exec"), names)
        return fingerprint(partial(names["f"]), "cell")

    source = "STEP = 2\ndef helper(x): return x + STEP\ndef f(box, rng): return [helper(x) for x in box.lower]"
    assert mark("# a comment\n" + source, "cell 2") == mark(source)
    assert len({mark(source), mark(source.replace("2", "3")), mark(source.replace("+", "-"))}) == 3
