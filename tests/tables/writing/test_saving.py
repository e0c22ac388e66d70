"""What is written reads back the same, and stored files of each format stay readable."""

import errno
import math
import pickle
from pathlib import Path

import openpyxl
import pytest
from tables.samples import records, refusal

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of, published_claims, read_design
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing.output import atomic_output, write_csv

STORED = Path(__file__).parents[1] / "format1"
NAMES = ["=1+1", "+a", "'=b", "-", "#N/A", "007", "1.10", "NA", 'a, "b"; c', "泵\nline", "_x0041_", "\x07bell", "Total"]


def awkward():
    components = [
        {
            "subsystem": name,
            "component": f"{name}.",
            "reliability": math.nextafter(0.1 + 0.2, n),
            "Weight (kg)": 1.234 + n / 7,
            "Note": name,
            "code": ["1,5", "1.234", "2 kg", "x"][n % 4],
        }
        for n, name in enumerate(NAMES)
    ]
    subsystems = [{"subsystem": name, "mixing": False} for name in NAMES]
    scenarios = [{"scenario": name} for name in NAMES]
    limits = {"weight": 1.234}
    return rrap.from_tables(
        components=components, limits=limits, subsystems=subsystems, scenarios=scenarios, settings={"name": "=x"}
    )


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "folder"])
def test_round_trip(tmp_path, name):
    problem = awkward()
    problem.save(tmp_path / name)
    assert data_of(rrap.read(tmp_path / name)).tables == data_of(problem).tables


def test_frames_and_pickles_round_trip():
    for problem in (awkward(), rrap.read(STORED / "plant.json")):
        assert data_of(rrap.from_tables(**problem.to_tables())).tables == data_of(problem).tables
        copy = pickle.loads(pickle.dumps(problem))
        assert data_of(copy).tables == data_of(problem).tables
        assert data_of(copy).tables["components"][0].origin == data_of(problem).tables["components"][0].origin


def test_text_stays_text_and_the_format_is_written(tmp_path):
    for name in ("a.xlsx", "a.json", "folder"):
        awkward().save(tmp_path / name)
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert {cell.data_type for cell in workbook["components"]["A"]} == {"s"}
    assert ("format", 3) in workbook["settings"].values
    assert '"format": 3' in (tmp_path / "a.json").read_text("utf-8")
    assert "format,3" in (tmp_path / "folder/settings.csv").read_text()
    assert "\n'=1+1," in (tmp_path / "folder/components.csv").read_text("utf-8")


@pytest.mark.parametrize("name", ["plant.xlsx", "plant.json", "plant"])
def test_stored_files_of_format_1(name):
    """Never rewrite these files: users have others like them."""
    problem = rrap.read(STORED / name)
    assert set(data_of(problem).tables) == set(TABLES) - {"gates", "demand", "targets"}
    design = read_design(problem)
    pump = math.exp(-0.1) * (1 + 0.9 * 0.1)  # a cold pair behind a switch
    assert design.reliability == pytest.approx(pump * (1 - 0.2**2 * 0.25), rel=1e-14)
    assert design.usage == {"cost": 2 * 4 + 10 + 2 * 2 + 3, "weight": 6 * 4 + 1 * 4 + 2}
    assert design.feasible
    assert not read_design(problem.scenarios()["lean"]).feasible
    assert [(claim.text, claim.design.choices[0].counts) for claim in published_claims(problem)] == [("0.860", (1,))]


def test_stored_links_of_format_1():
    assert read_design(rrap.read(STORED / "links.json")).reliability == pytest.approx(0.75 * 0.99)


@pytest.mark.parametrize("name", ["plant.xlsx", "plant.json", "plant"])
def test_stored_files_of_format_2(name):
    """Never rewrite these either."""
    design = read_design(rrap.read(STORED.with_name("format2") / name))
    weights = [1, 2 / 9, 2 / 81]  # of 0, 1 and 2 pumps down, with one crew
    availability = 0.9 * (0.75 * sum(weights[:2]) + 0.25 * weights[0]) / sum(weights)
    assert design.reliability == pytest.approx(availability, rel=1e-14)
    cost = 4 + 2 + 10 * (1 - availability) + (0.8 + 0.64) * (2.5 + 87.6 * (1 - availability))
    assert design.usage == pytest.approx({"cost": 6, "staff": 2, "life_cycle_cost": cost})


def test_stored_safety_function_and_scenarios_of_format_2():
    trip, mission = (read_design(rrap.read(STORED.with_name("format2") / f"{n}.json")) for n in ("trip", "mission"))
    assert (trip.unreliability, trip.feasible) == (pytest.approx(2e-6 * (4380 / 2 + 8)), True)
    assert trip.usage["spurious_trips"] == pytest.approx(2 * 2e-6**2 * 8 * 8760)
    pairs = [math.exp(-hazard) * (1 + 0.9 * hazard) for hazard in (0.1, 0.2)]
    assert mission.reliability == pytest.approx(0.75 * pairs[0] + 0.25 * pairs[1])


@pytest.mark.parametrize("name", ["plant.xlsx", "plant.json", "plant"])
def test_stored_files_of_format_3(name):
    """Nor these."""
    problem = rrap.read(STORED.with_name("format3") / name)
    board = math.exp(-(4 * 500e-9 + 0.5 * 6000e-9) * 2 * 8760)
    assert read_design(problem).reliability == pytest.approx(1 - (1 - board) ** 2, rel=1e-14, abs=0)
    assert problem.reading.ignored == ["Shelf"]


def test_a_workbook_that_cannot_be_written_leaves_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert "No space left" in refusal(awkward().save, tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_outputs_that_are_refused(tmp_path):
    rrap.from_tables(components=records()).save(tmp_path / "a.xlsx")
    problem = rrap.read(tmp_path / "a.xlsx")
    (tmp_path / "link.xlsx").symlink_to(tmp_path / "a.xlsx")
    assert "overwrite an input" in refusal(problem.save, tmp_path / "link.xlsx")
    assert "does not exist" in refusal(problem.save, tmp_path / "nowhere/b.xlsx")
    assert "cannot be written as .pdf" in refusal(problem.save, tmp_path / "b.pdf")
    problem.save(tmp_path / "b.xlsx")
    (tmp_path / "~$b.xlsx").touch()
    assert "open in Excel" in refusal(problem.save, tmp_path / "b.xlsx")
    awkward().save(tmp_path / "folder")
    assert "would be read as part of the problem" in refusal(problem.save, tmp_path / "folder")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_csv(tmp_path / "a.csv", [{"x": 1}])
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "a.csv") as temporary:
        temporary.write_text("half")
        assert (temporary.parent, temporary.suffix) == (tmp_path, ".csv")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "x\n1\n")]
