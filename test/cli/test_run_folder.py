"""The folder of a run's results."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scenario_files import ON_EARTH, SMALL, load, lon_lat

from hedac_search_ros.errors import InputError
from hedac_search_ros.record.finds import Detection
from hedac_search_ros.results import run_folder
from hedac_search_ros.results.run import simulate
from hedac_search_ros.results.run_folder import claim_run_folder, write_run_folder
from hedac_search_ros.results.summary import describe_results

FORMULA, AWKWARD = '=HYPERLINK("x")', 'Åsa, "the owl"'
FLEET = [{"name": FORMULA, "start": [100, 100]}, {"name": AWKWARD, "start": [300, 200]}]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(load(tmp_path_factory.mktemp("flat"), vehicles=FLEET, targets=200))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_hold_the_run(run, tmp_path):
    folder = write_run_folder(run, tmp_path / "new/out")
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["version"], summary["t90"], summary["targets"]) == (1, None, 200)
    assert summary["final_E"] == run.undetected[-1]
    assert summary["t90_floor"] == run.scenario.problem.t90_floor_s
    assert summary["step_ms"] == run.step_ms
    assert summary["detected"] == len(rows(folder / "detections.csv")) == len(run.detections) > 0

    tracks = rows(folder / "trajectories.csv")
    assert list(tracks[0]) == ["t", "vehicle", "x", "y", "heading_deg", "altitude", "duty"]
    assert [row["vehicle"] for row in tracks] == [f"'{FORMULA}", AWKWARD] * 21
    t, x, y, heading_deg = np.array(
        [[row[key] for row in tracks] for key in ("t", "x", "y", "heading_deg")], float
    )
    assert t.tolist() == np.repeat(np.arange(21), 2).tolist()
    assert np.column_stack([x, y]) == pytest.approx(run.position_m.reshape(-1, 2), abs=1e-3)
    assert np.exp(1j * np.radians(heading_deg)) == pytest.approx(
        np.exp(1j * run.heading_rad.ravel()), abs=1e-4
    )
    assert "not reached" in describe_results(folder)


def test_on_earth_there_are_degrees_and_missions_and_the_next_search_carries_on(tmp_path):
    first = simulate(load(tmp_path, area=ON_EARTH))
    first = replace(first, detections=(Detection(7.0, 250.0, 120.0, "a", None),))
    folder = write_run_folder(first, tmp_path / "first")
    (find,) = rows(folder / "detections.csv")
    assert find["target"] == ""
    for row in [find, *rows(folder / "trajectories.csv")]:
        expected = lon_lat(float(row["x"]), float(row["y"]))
        assert [float(row["lon"]), float(row["lat"])] == pytest.approx(expected, abs=2e-7)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["sorties"] == len(list(folder.glob("missions/*.plan"))) == 1
    assert 0.03 < summary["exported_pod"] < 0.3
    assert "1 sortie, finding" in describe_results(folder)

    second = simulate(load(tmp_path, area=SMALL["area"] | ON_EARTH, searched=[{"run": "first"}]))
    assert second.undetected[0] == pytest.approx(first.undetected[-1])
    assert second.undetected[0] < 0.97
    assert "earlier" not in describe_results(folder)
    said = describe_results(write_run_folder(second, tmp_path / "second"))
    assert f"counting the {100 * (1 - first.undetected[-1]):.1f} % of earlier searches" in said
    assert "of what those left" in said


def test_the_default_folder_is_always_new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {claim_run_folder(None, "../a b/\\c") for _ in range(3)}
    assert len(folders) == 3
    assert {folder.resolve() for folder in folders} == set((tmp_path / "runs").iterdir())


def test_a_folder_is_refused_for_earlier_results_only(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert claim_run_folder(tmp_path, "a") == tmp_path
    with pytest.raises(InputError, match="it is a file"):
        claim_run_folder(tmp_path / "notes.txt", "a")
    (tmp_path / "missions").mkdir()
    with pytest.raises(InputError, match=r"earlier results \(missions\)"):
        claim_run_folder(tmp_path, "a")


def test_results_that_appear_during_a_run_are_kept_and_so_is_the_run(run, tmp_path, caplog):
    folder = claim_run_folder(tmp_path / "out", "a")
    (folder / "summary.json").write_text("theirs")
    assert write_run_folder(run, folder) == tmp_path / "out-2"
    assert (folder / "summary.json").read_text() == "theirs"
    assert (tmp_path / "out-2/report.html").stat().st_size
    assert "out-2" in caplog.text


def test_one_output_that_fails_loses_no_other(run, tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "write_detections", lambda *_: 1 / 0)
    with pytest.raises(OSError, match=r"except detections.csv \(ZeroDivisionError"):
        write_run_folder(run, tmp_path)
    written = {path.name for path in tmp_path.iterdir() if path.stat().st_size}
    assert written == {"summary.json", "trajectories.csv", "coverage.npz", "report.html"}
