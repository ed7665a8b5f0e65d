"""A search over terrain, with every node in a process of its own on real rclpy."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

import yaml
from graph_operator import RUN, assert_same_search, operating
from ridge import CEILING_M, CLEARANCE_M, ridge_z_m, write_ridge
from scenario_files import ON_EARTH, ORIGIN, with_sensor, write_scenario

from hedac_search_ros import load_scenario, simulate
from hedac_search_ros.nodes import messages, topics
from hedac_search_ros.nodes.graph import describe_graph


@pytest.fixture
def path(tmp_path):
    return write_scenario(
        tmp_path,
        area=ON_EARTH,
        terrain=write_ridge(tmp_path / "ridge.tif", ORIGIN),
        vehicle_types=with_sensor(type="camera", fov_deg=60, pod=0.7),
        vehicles=[{"name": "a", "start": [100, 100]}, {"name": "b", "start": [210, 200]}],
        time={"step": 1, "duration": 80},
        targets=300,
    )


def above_ground_m(markers, namespace):
    points = [point for each in markers if each.ns == namespace for point in each.points]
    return np.array([point.z - ridge_z_m(point.x, point.y) for point in points])


def test_it_flies_the_offline_tracks_and_shows_them_over_the_ground(tmp_path, path):
    with operating([*RUN, path, "--speed-up", "15", "autostart:=false"], tmp_path / "run") as graph:
        views, poses = graph.listen(topics.MARKERS), graph.listen(topics.ODOMETRY, "a")
        graph.until(lambda: poses and graph.progress["stage"] == "waiting")
        assert graph.watch.call(topics.START).success
        graph.until_time(10)
        assert graph.watch.call(topics.PAUSE).success
        graph.until(lambda: views and len(above_ground_m(views[-1].markers, "tracks")) > 10)
        markers = views[-1].markers
        assert graph.watch.call(topics.START).success
        assert graph.exit_status() == 0

    offline = simulate(load_scenario(path))
    assert len(offline.detections) > 20
    assert_same_search(graph.folder, offline)
    heard_z_m = {each.time_s: each.z_m for each in map(messages.read_odometry, poses)}
    assert heard_z_m[0] == pytest.approx(ridge_z_m(100, 100), abs=0.1)
    steps = [step for step in range(1, len(offline.time_s)) if step in heard_z_m]
    assert len(steps) > 10
    assert [heard_z_m[step] for step in steps] == offline.z_m[steps, 0].tolist()

    assert np.abs(above_ground_m(markers, "ground")).max() < 0.2
    (ground,) = (each for each in markers if each.ns == "ground")
    assert len(ground.colors) == len(ground.points) == 6 * 40 * 30
    redness = np.array([colour.r - colour.b for colour in ground.colors])
    places_m = np.array([complex(point.x, point.y) for point in ground.points])
    flown_m = (offline.position_m[:10] @ (1, 1j)).ravel()
    from_track_m = np.abs(places_m[:, None] - flown_m).min(axis=1)
    assert redness[from_track_m < 10].mean() < redness[from_track_m > 100].min()
    for namespace in ("area", "unfound", "found", "footprints"):
        assert above_ground_m(markers, namespace).min() > 0
        assert above_ground_m(markers, namespace).max() < 2
    assert len(above_ground_m(markers, "area")) > 100
    tracks_m = above_ground_m(markers, "tracks")
    assert CLEARANCE_M <= tracks_m.min() <= tracks_m.max() <= CEILING_M


def test_rviz_looks_at_the_ground_and_hides_the_level_map(tmp_path, path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "terrain-view")  # only a name to claim: nothing is started
    graph = describe_graph({"scenario": str(path), "rviz": True, "out": str(tmp_path / "run")})
    graph.domain_claim.close()
    view = yaml.safe_load((graph.folder / "search.rviz").read_text())["Visualization Manager"]
    assert 1000 < view["Views"]["Current"]["Focal Point"]["Z"] < 1120
    assert [each["Name"] for each in view["Displays"] if each["Enabled"]] == ["Search"]
