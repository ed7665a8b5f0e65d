"""Nothing in `searched` counts twice. The oracle adds up a set of named searches."""

import json
import re
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scenario_files import ON_EARTH, degrees, line, load, refusal, write_map, write_version_1

from hedac_search_ros import InputError, simulate
from hedac_search_ros.scenario.coverage_file import StoredCoverage, read_coverage, write_coverage

WALK = line("walk", (40, 60), (200, 140), (360, 60))
TEAM = {"file": "map.json", "sweep_width": 20}
# The start of each run, what it was told had been searched, and the checkpoint that it resumed.
HISTORY = {
    "a": ([100, 100], [], None),
    "b": ([120, 90], ["a"], None),
    "c": ([90, 130], ["b", "team"], None),
    "d": ([150, 110], ["a", "team"], None),
    "e": ([110, 120], [], None),
    "f": ([80, 80], [], "a"),
    "g": ([130, 140], ["team"], "f"),
}


def entries(names):
    return [TEAM if name == "team" else {"run": name} for name in names]


def credited(folder, searched, area=ON_EARTH):
    return load(folder, area=area, searched=searched).problem.searched


def found(coverage):
    return float(-np.expm1(-coverage).mean())


class History:
    def __init__(self, folder):
        self.folder, self.runs, checkpoints = folder, {}, {}
        write_map(folder, WALK)
        self.own, self.holds = {"team": credited(folder, [TEAM])}, {"team": {"team"}}
        for name, (start, searched, resumed) in HISTORY.items():
            scenario = load(
                folder, area=ON_EARTH, vehicles=[{"start": start}], searched=entries(searched)
            )
            before = 0 if scenario.problem.searched is None else scenario.problem.searched
            if resumed:
                scenario = scenario.resumed(checkpoints[resumed])
            run = self.runs[name] = simulate(scenario)
            checkpoints[name] = run.coverage - before
            inherited = self.sources(searched + [resumed] * bool(resumed))
            self.own[name] = run.coverage - sum(self.own[each] for each in inherited)
            self.holds[name] = inherited | {name}
            if name in "ae":
                run.save(folder / name)
            else:
                (folder / name).mkdir()
                stored = run.coverage, scenario.problem.grid, scenario.georeference
                write_coverage(
                    folder / name / "coverage.npz", StoredCoverage(*stored, run.coverage_sources)
                )

    def sources(self, names):
        return set().union(*(self.holds[name] for name in names))

    def truth(self, names):
        return sum(self.own[each] for each in self.sources(names))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return History(tmp_path_factory.mktemp("history"))


@pytest.fixture(scope="module")
def released(history, tmp_path_factory):
    """The same runs in version 1, whose overlays name no flight."""
    folder = tmp_path_factory.mktemp("released")
    write_map(folder, WALK)
    for name, run in history.runs.items():
        (folder / name).mkdir()
        write_version_1(folder / name / "coverage.npz", run.coverage, 5, run.scenario.georeference)
        (folder / name / "summary.json").write_text(json.dumps({"initial_E": run.undetected[0]}))
    overlay = (history.folder / "a/search.geojson").read_text()
    (folder / "a/search.geojson").write_text(re.sub(r" \(flight \w+\)", "", overlay))
    return folder


NAMES = [*HISTORY, "team"]
CHOICES = [*combinations(NAMES, 1), *combinations(NAMES, 2), NAMES, NAMES[::-1], "ebe", "gac"]


def test_any_choice_of_runs_and_tracks_gives_each_search_once(history):
    for names in CHOICES:
        coverage = credited(history.folder, entries(names))
        assert np.abs(coverage - history.truth(names)).max() < 1e-3, names


def test_version_1_opens_whole_and_never_gives_more_than_was_searched(history, released):
    for names in CHOICES:
        scenario = load(released, area=ON_EARTH, searched=entries(names))
        excess = scenario.problem.searched - history.truth(names)
        assert excess.max() < 1e-3, names
        if excess.min() < -1e-2:
            assert any("too little" in note for note in scenario.notes), names
            assert len(names) > 1
            assert tuple(names) not in [("a", "b"), ("b", "c"), ("a", "e"), ("a", "team")]


def test_a_run_that_began_from_version_1_adds_to_it_once(history, released):
    run = simulate(load(released, area=ON_EARTH, searched=entries("b")))
    run.save(released / "new")
    for names in (["new"], ["b", "new"], ["new", "a"]):
        assert credited(released, entries(names)) == pytest.approx(run.coverage, abs=1e-3)


def test_copies_count_once(history):
    shutil.copytree(history.folder / "b", history.folder / "copy")
    assert credited(history.folder, entries(["b", "copy"])) == pytest.approx(
        history.truth("b"), abs=1e-3
    )
    rounded = json.loads(json.dumps(WALK), parse_float=lambda text: round(float(text), 5))
    first_half = line("early", (40, 60), (120, 100), (200, 140))
    write_map(history.folder, rounded, first_half, name="copies.json")
    twice = credited(history.folder, [TEAM, TEAM | {"file": "copies.json"}])
    assert found(twice) == pytest.approx(found(history.own["team"]), rel=0.01)


def test_logs_that_overlap_count_the_overlap_once_but_neighbours_count_in_full(tmp_path):
    def total(*lines):
        write_map(tmp_path, *(line(str(n), *points) for n, points in enumerate(lines)))
        return credited(tmp_path, [TEAM]).sum()

    per_m = total([(50, 150), (350, 150)]) / 300
    overlapping = total([(50, 150), (250, 150)], [(150, 150), (350, 150)])
    assert overlapping == pytest.approx(300 * per_m, rel=0.01)
    apart = total([(50, 150), (350, 150)], [(50, 154), (350, 154)], [(200, 50), (200, 250)])
    assert apart == pytest.approx(800 * per_m, rel=1e-3)


def test_resuming_a_run_that_is_also_named_as_searched_counts_it_once(history):
    for named, expected in (("a", "a"), ("b", "b"), ("e", "ae")):
        scenario = load(history.folder, area=ON_EARTH, searched=entries(named))
        resumed = scenario.resumed(history.runs["a"].coverage * np.float32(1 + 1e-6))
        assert resumed.problem.searched == pytest.approx(history.truth(expected), abs=1e-3)


@pytest.mark.parametrize("name", ["a/search.geojson", "a/search.kml"])
def test_our_own_overlay_is_one_search(history, name):
    folder, overlay = history.folder, {"file": name, "sweep_width": 30}
    tracks, missions = (credited(folder, [overlay | {"name": n}]) for n in ("Tracks", "Missions"))
    assert found(missions) > 0.9 * found(tracks) > 0
    assert np.array_equal(credited(folder, [overlay]), tracks)
    both = [overlay | {"name": "Missions"}, overlay | {"file": "a/search.geojson"}]
    assert credited(folder, both) == pytest.approx(tracks, abs=1e-3)
    for run in "ab":
        assert credited(folder, [overlay, {"run": run}]) == pytest.approx(
            history.truth(run), abs=1e-3
        )
    assert credited(folder, [overlay, {"run": "e"}]) == pytest.approx(
        tracks + history.own["e"], abs=1e-3
    )
    with_checkpoint = credited(folder, [overlay, {"run": "f"}])
    assert (with_checkpoint <= np.maximum(tracks, history.own["a"]) + history.own["f"] + 1e-3).all()


def test_an_overlay_of_the_first_release_is_known_too(history, released):
    overlay = {"file": "a/search.geojson", "sweep_width": 30}
    tracks = credited(history.folder, [overlay | {"name": "Tracks"}])
    assert np.array_equal(credited(released, [overlay]), tracks)
    larger = np.maximum(tracks, history.own["a"])
    assert credited(released, [overlay, {"run": "a"}]) == pytest.approx(larger, abs=1e-3)


def test_what_a_run_left_cannot_be_the_prior_of_a_search_that_credits_it_again(history):
    changes = {"area": ON_EARTH, "prior": [{"type": "raster", "file": "a/remaining.tif"}]}
    assert "count it twice" in refusal(history.folder, **changes, searched=entries("b"))
    assert not load(history.folder, **changes, searched=entries("e")).notes


@pytest.mark.parametrize("cell_m", [3, 13, 50])
@pytest.mark.parametrize("origin", [ON_EARTH["origin"], degrees(-133, -71)])
def test_another_grid_finds_no_more_than_the_runs_did(history, cell_m, origin):
    area = {"origin": origin, "size": [700, 500], "cell": cell_m}
    coverage = credited(history.folder, entries("cde"), area)
    truth_m2 = -np.expm1(-history.truth("cde")).sum() * 25
    assert 0.98 < -np.expm1(-coverage).sum() * cell_m**2 / truth_m2 < 1.005


def test_a_finer_grid_credits_no_ground_beside_what_was_searched(tmp_path):
    coverage = np.zeros((6, 8))
    coverage[2, 3] = 9
    write_version_1(tmp_path / "old.npz", coverage, 50, None)
    fine = credited(tmp_path, [{"run": "old.npz"}], {"size": [400, 300], "cell": 5})
    assert fine == pytest.approx(np.kron(coverage, np.ones((10, 10))), abs=1e-3)


def test_coverage_that_a_program_put_in_is_kept(history, tmp_path):
    scenario = load(history.folder, area=ON_EARTH, searched=entries("a"))
    run = simulate(replace(scenario, problem=replace(scenario.problem, searched=history.own["e"])))
    run.save(tmp_path / "run")
    assert credited(tmp_path, [{"run": "run"}]) == pytest.approx(run.coverage, abs=1e-3)


def test_flying_the_same_way_again_counts_again(history, tmp_path):
    scenario = load(history.folder, area=ON_EARTH, searched=entries("a"))
    again = replace(history.runs["a"], scenario=scenario, coverage=2 * history.own["a"])
    again.save(tmp_path / "again")
    searched = [{"run": "again"}, {"run": str(history.folder / "a")}]
    assert credited(tmp_path, searched) == pytest.approx(2 * history.own["a"], abs=1e-3)


def test_a_damaged_coverage_file_is_refused_or_read_as_it_was(history, tmp_path):
    whole, rng = (history.folder / "d/coverage.npz").read_bytes(), np.random.default_rng(0)
    ids, refused = read_coverage(history.folder / "d/coverage.npz").sources.ids, 0
    for place in [*rng.integers(len(whole), size=50), *-rng.integers(1, 500, size=150)]:
        damaged = bytearray(whole)
        damaged[place] ^= int(rng.integers(1, 256))
        (tmp_path / "x.npz").write_bytes(damaged)
        try:
            assert read_coverage(tmp_path / "x.npz").sources.ids == ids
        except InputError:
            refused += 1
    assert refused > 50
