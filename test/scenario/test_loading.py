"""The keys of a scenario: what they become, their defaults, and their refusals."""

import copy
import json
import math
import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from dem_files import on_map, write_tiff
from scenario_files import (
    DRONE,
    ON_EARTH,
    SMALL,
    box,
    degrees,
    load,
    marker,
    refusal,
    with_sensor,
    write_map,
)

from hedac_search_ros.cautions import cautions_of
from hedac_search_ros.errors import InputError
from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario, shipped
from hedac_search_ros.scenario.description import describe
from hedac_search_ros.scenario.loading import scenario_from_text
from hedac_search_ros.search.disturbance import PX4_QUADCOPTER, Disturbance

ZONE = {"polygon": [[200, 100], [300, 100], [300, 200], [200, 200]]}
EVERYTHING = SMALL | {
    "name": "all",
    "area": ON_EARTH | {"cell": 20, "no_fly": [ZONE]},
    "prior": [
        {"type": "uniform", "weight": 0.5},
        {"type": "gaussian", "center": degrees(50, 50), "sigma": [40, 60]},
        {"type": "circles", "add": [[100, 100, 80]], "subtract": [[100, 100, 20]]},
        {"type": "roads", "lines": [[[0, 0], [400, 300]]], "sigma": 20},
        {"type": "regions", "regions": [ZONE | {"name": "lake", "probability": 1}]},
        {"type": "lost_person", "center": [90, 90], "distances": [50, 100, 200, 400]},
    ],
    "vehicle_types": {
        "drone": DRONE | {"endurance": 600, "turnaround": 60},
        "wing": {
            "speed": 20,
            "turn_radius": 30,
            "airframe": "fixed_wing",
            "sensor": {"type": "camera", "fov_deg": [60, 40], "tilt_deg": 20, "pod": 0.8},
        },
        "side": DRONE | {"sensor": {"type": "table", "rates": [[0, 1], [2, 3]], "spacing": 10}},
        "soft": DRONE | {"sensor": {"type": "gaussian", "intensity": 500, "sigma": 10}},
    },
    "vehicles": [
        {"name": "a", "type": "drone", "start": [100, 100], "heading_deg": 30, "start_time": 5},
        {"type": "wing", "start": degrees(50, 200), "altitude": 90},
        {"type": "side", "start": [350, 50]},
        {"type": "soft", "start": [350, 250]},
    ],
    "controller": {"type": "hedac", "alpha": 0.03},
    "safety": {"min_separation": 10, "response_time": 1, "margin": 2},
    "simulator": {"delay": 0.1, "lag": 0.5, "wind": [1, -2], "gust": 0.3, "position_noise": 0.4},
    "missions": {"max_waypoints": 99, "altitude_gap": 15},
    "targets": 10,
}


def concerns(scenario):
    return [caution.text for caution in cautions_of(scenario)]


@pytest.mark.parametrize(
    ("name", "vehicles", "floor_s"), [("test1", 5, 167.1), ("test2", 6, 547.5), ("test3", 5, 647.6)]
)
def test_shipped_scenarios_have_the_floors_of_a_separate_implementation(name, vehicles, floor_s):
    scenario = load_scenario(name)
    assert len(scenario.problem.vehicles) == vehicles
    assert scenario.problem.t90_floor_s == pytest.approx(floor_s, abs=0.15)
    outside = ["prior: 2.5 % of it lies outside"] * (name == "test3")
    assert [concern[:31] for concern in concerns(scenario)] == outside


def test_a_shipped_name_wins_over_a_folder_but_not_over_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("test1").mkdir()
    Path("test2").write_text(json.dumps(SMALL))
    assert len(load_scenario("test1").problem.vehicles) == 5
    assert len(load_scenario("test2").problem.vehicles) == 1
    with pytest.raises(InputError, match="did you mean 'test3'"):
        load_scenario("test3.yaml")


@pytest.mark.parametrize(
    "code", ["lib/python3.12/site-packages", "local/lib/python3.10/dist-packages", "Lib/site", "."]
)
def test_shipped_names_are_found_where_installers_put_them(tmp_path, monkeypatch, code):
    config = tmp_path / "share/hedac_search_ros/config"
    config.mkdir(parents=True)
    (config / "test9.yaml").touch()
    monkeypatch.setattr(shipped, "_PACKAGE", tmp_path / code / "hedac_search_ros")
    assert shipped.scenario_path("test9") == config / "test9.yaml"


def test_every_key_arrives(tmp_path):
    scenario = load(tmp_path, **EVERYTHING)
    drone, wing, side, _ = scenario.problem.vehicles
    assert (drone.endurance_s, drone.turnaround_s, drone.start_time_s) == (600, 60, 5)
    assert drone.heading_rad == pytest.approx(math.pi / 6)
    assert (drone.altitude_m, side.altitude_m) == (50, 65)
    assert (wing.name, wing.airframe, wing.altitude_m) == ("uav2", "fixed_wing", 90)
    assert not wing.altitude_is_default
    assert wing.start_m == pytest.approx((50, 200), abs=0.05)
    # Rows run from back to front, and a row from right to left.
    assert side.sensor.rate(np.array([5.0, -5.0]), np.array([-5.0, 5.0])).tolist() == [2, 1]
    assert scenario.controller.settings == {"alpha": 0.03}
    assert tuple(vars(scenario.problem.safety).values()) == (10, 1, 2, (1, -2))
    assert scenario.disturbance == Disturbance(0.1, 0.5, (1, -2), 0.3, 0.4)
    assert (scenario.missions.max_waypoints, scenario.missions.altitude_gap_m) == (99, 15)
    assert (scenario.name, scenario.target_count) == ("all", 10)
    assert scenario.problem.airspace.no_fly.area == 10_000


def test_safety_leaves_room_for_the_simulator_by_default(tmp_path):
    scenario = load(tmp_path, simulator="px4", safety={"min_separation": 30})
    assert scenario.disturbance == PX4_QUADCOPTER
    assert scenario.problem.safety == PX4_QUADCOPTER.safety_rules(30, half_turn_s=math.pi)


@pytest.mark.parametrize("rate", [0.2, 50], ids=["weak sensor", "sure sensor"])
def test_the_defaults_make_a_search_that_passes_t90(tmp_path, rate):
    scenario = load(
        tmp_path,
        area={"size": [400, 300]},
        vehicle_types=with_sensor(type="disc", radius=25, rate=rate),
        vehicles=[{"start": [400, 150]}],
        time=None,
    )
    assert concerns(scenario) == []
    assert math.cos(scenario.problem.vehicles[0].heading_rad) == pytest.approx(-1)
    t90_s = simulate(scenario, until_undetected=0.1).t90_s
    assert scenario.problem.duration_s / 4 < t90_s < scenario.problem.duration_s


def test_the_default_duration_ends_with_the_only_flight(tmp_path):
    types = {"drone": DRONE | {"endurance": 120}}
    assert load(tmp_path, vehicle_types=types, time=None).problem.duration_s == 120


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"vehicles": None}, "'vehicles' is missing"),
        ({"priors": []}, "priors: unknown key; did you mean 'prior'"),
        (
            {"vehicles": [{"start": [1, 1], "heading": 0}]},
            r"vehicles\[0\].heading: .*'heading_deg'",
        ),
        ({"vehicles": [{"start": [1, 1], "type": "dron"}]}, "did you mean 'drone'"),
        ({"vehicles": [{"start": [1, 1, 1]}]}, "start: must have exactly 2 items"),
        ({"vehicles": [{"start": [1, 1], "name": "uav2"}, {"start": [9, 9]}]}, "'uav2', is also"),
        ({"vehicles": [{"start": [463000, 5150000]}]}, "UTM"),
        ({"vehicles": [{"start": degrees(1, 1)}]}, "start: .*add area.origin"),
        ({"vehicles": []}, "vehicles: must have at least 1 item"),
        ({"vehicle_types": {"drone": DRONE | {"speed": 0}}}, "speed: must be at least 0.01"),
        ({"vehicle_types": {"drone": DRONE | {"turnaround": 9}}}, "add endurance"),
        (
            {"vehicle_types": {"drone": DRONE | {"airframe": "fixed_wing", "turn_radius": 0}}},
            "give its turn_radius",
        ),
        ({"vehicle_types": with_sensor(type="disk")}, "sensor.type: .*did you mean 'disc'"),
        ({"vehicle_types": with_sensor(type="camera", fov_deg=60, pod=80)}, "pod: .*at most 0.999"),
        ({"vehicle_types": with_sensor(type="table", rates=[[1], [1, 2]], spacing=1)}, "rows"),
        ({"vehicle_types": with_sensor(type="table", rates=[[0]], spacing=1)}, "every value is 0"),
        ({"vehicle_types": SMALL["vehicle_types"] | {"spare": {"speed": 1}}}, "spare: 'sensor'"),
        ({"area": {"cell": 5}}, "area: needs one of size, polygon, file"),
        ({"area": ZONE | {"size": [9, 9]}}, "has size and polygon"),
        ({"area": {"size": [4, 3], "cell": 5}}, "area.cell: is too large"),
        ({"area": {"polygon": [[0, 0], [99, 99], [99, 0], [0, 99]]}}, "edges cross"),
        ({"area": {"polygon": [[0, 0], [1, 1], [2, 2]]}}, "encloses no ground"),
        ({"area": {"polygon": [[-50, 0], [99, 0], [0, 99]]}}, "none is negative"),
        ({"area": ZONE | {"no_fly": [ZONE]}}, "cover the whole area"),
        ({"area": ON_EARTH | {"no_fly": [ZONE]}, "vehicles": [{"start": [250, 150]}]}, "no-fly"),
        ({"controller": {"type": "hedak"}}, "controller.type: .*did you mean 'hedac'"),
        ({"controller": {"alfa": 1}}, "controller.alfa: unknown key"),
        ({"controller": {"type": "hedac", "alpha": -1}}, "controller.alpha: must be"),
        ({"simulator": "PX4"}, "did you mean 'px4'"),
        ({"targets": 1.5}, "targets: must be a whole number"),
        ({"time": {"step": 5, "duration": 1}}, "less than one step"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_the_key_and_the_mend(tmp_path, changes, said):
    assert re.search(rf"search.yaml, line \d+: .*{said}", refusal(tmp_path, **changes))


def test_a_misspelt_key_is_one_fault_not_two(tmp_path):
    message = refusal(tmp_path, vehicles=None, vehicels=SMALL["vehicles"])
    assert message.endswith("did you mean 'vehicles'?")
    assert "\n" not in message


AROUND_A_MAST = SMALL["area"] | {
    "no_fly": [{"polygon": [[200, 135], [220, 135], [220, 165], [200, 165]]}]
}
LARGE = {"size": [20_000, 20_000], "cell": 5}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"area": LARGE | {"cell": 1}}, "limit is 50,000,000; choose a cell of 4 m"),
        ({"vehicles": [{"start": [1, 1]}] * 1001}, "at most 1,000 items"),
        ({"targets": 10**12}, "at most 1,000,000"),
        ({"time": {"step": 0.001, "duration": 10**6}}, "1,000,000 steps"),
        (
            {"vehicles": [{"start": [1, 1]}] * 100, "time": {"step": 1, "duration": 10**6}},
            "20,000,000 steps × vehicles",
        ),
    ],
)
def test_limits_refuse_before_memory_is_taken(tmp_path, changes, said):
    tracemalloc.start()
    try:
        assert said in refusal(tmp_path, **({"area": LARGE} | changes))
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"vehicles": [{"start": [-30, 40]}]}, "uav1 is outside the area, by up to 30 m"),
        (
            {
                "vehicles": [{"start": [50, 50]}, {"start": [60, 50]}],
                "safety": {"min_separation": 11},
            },
            "uav1, uav2 start closer",
        ),
        ({"time": {"step": 1, "duration": 20}}, "below the floor"),
        ({"vehicles": [{"start": [50, 50], "start_time": 9999}]}, "after the end"),
        ({"vehicle_types": {"drone": DRONE | {"endurance": 60}}}, "60 s in the air, below"),
        ({"area": {"size": [400, 300], "cell": 50}}, "wider than the swath"),
        (
            {
                "time": {"step": 20, "duration": 4000},
                "area": {"size": [1000, 1000], "cell": 10},
                "vehicles": [{"start": [500, 500]}],
                "prior": [{"type": "gaussian", "center": [500, 500], "sigma": 80}],
            },
            "shorter step",
        ),
        ({"prior": [{"type": "gaussian", "center": [0, 150], "sigma": 20}]}, "50.0 % of it lies"),
        ({"area": ON_EARTH | {"no_fly": [ZONE]}}, "out of sight"),
        (
            {"area": {"size": [400, 18], "cell": 5}, "vehicles": [{"start": [50, 9]}]},
            "no turning circle of uav1 fits",
        ),
        (
            {"area": AROUND_A_MAST, "vehicles": [{"start": [195, 150], "heading_deg": 0}]},
            "uav1 heads into a no-fly zone",
        ),
        ({"vehicles": [{"start": [15, 15], "heading_deg": 225}]}, "no room to turn away"),
        (
            {
                "vehicles": [{"start": [12, 150], "heading_deg": 180}],
                "safety": {"response_time": 0.5},
            },
            "no room to turn away",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_concern_is_raised_alone(tmp_path, changes, said):
    (concern,) = concerns(load(tmp_path, **({"time": {"step": 1, "duration": 2000}} | changes)))
    assert said in concern


@pytest.mark.parametrize(
    "vehicle",
    [
        {"start": [0, 0], "heading_deg": 45},
        {"start": [12, 150], "heading_deg": 180},
        {"start": [195, 150], "heading_deg": 90},
        {"start": [195, 150]},
    ],
    ids=["in a corner", "room to turn", "along a zone", "the middle is beyond a zone"],
)
def test_a_start_with_a_way_out_is_no_concern_and_keeps_clear(tmp_path, vehicle):
    scenario = load(tmp_path, area=AROUND_A_MAST, vehicles=[vehicle])
    assert not [concern for concern in concerns(scenario) if concern.startswith("vehicles")]
    track = shapely.LineString(simulate(scenario).position_m[:, 0])
    assert scenario.problem.airspace.flyable.buffer(0.01).covers(track)


def test_vehicles_stacked_at_the_separation_are_no_concern(tmp_path):
    vehicles = [{"start": [50, 50], "altitude": altitude_m} for altitude_m in (50, 60)]
    assert not concerns(load(tmp_path, vehicles=vehicles, safety={"min_separation": 10}, time=None))


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


ODD_VALUES = [None, True, "", "x", [], {}, [[]], [1, 2], {"lat": 1}, {"file": "absent"}]
ODD_VALUES += [0, -1, 1e-300, 0.01, 1, 999_999, -999_999, 1e300]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_any_odd_value_gives_a_sound_scenario_or_a_message(tmp_path, seed):
    rng, loaded = random.Random(seed), 0
    for _ in range(40):
        document = json.loads(json.dumps(EVERYTHING))
        holder, key = rng.choice(list(slots(document)))
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        if document["area"] == EVERYTHING["area"] or key not in ("cell", 0, 1):  # stay small
            try:
                scenario = scenario_from_text(json.dumps(document), tmp_path / "odd.yaml")
            except InputError as error:
                assert "odd.yaml, line 1" in str(error)  # noqa: PT017
                continue
            assert scenario.problem.prior.sum() == pytest.approx(1)
            assert "nan" not in describe(scenario)
            loaded += 1
    assert loaded


def test_the_examples_in_the_manual_load(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/scenario.md").read_text("utf-8")
    least, terrain, cover, layers, _ = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    assert not concerns(scenario_from_text(least, tmp_path / "least.yaml"))
    write_map(tmp_path, box("Seg 1", 0, 0, 99, 99), marker("IPP", 5, 5))
    scenario = load(tmp_path, area=ON_EARTH, **yaml.safe_load(layers))
    assert [region.name for region in scenario.regions] == ["Seg 1", "Orchard"]

    write_tiff(tmp_path / "west.tif", *on_map(bounds_m=(-500, -500, 200, 800)))
    write_tiff(tmp_path / "east.tif", *on_map(bounds_m=(200, -500, 900, 800)))
    codes, *place = on_map(lambda x_m, y_m: 42)
    write_tiff(tmp_path / "cover.tif", codes.astype("uint8"), *place)
    world = load(tmp_path, area=ON_EARTH, **yaml.safe_load(terrain + cover)).problem
    assert world.terrain is not None
    assert world.cover is not None
