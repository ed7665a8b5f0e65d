"""The generated world, read by libsdformat."""

import ctypes.util
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import shapely
from builders import make_problem, make_vehicle
from ridge import ridge

from hedac_search_ros.nodes.backends.gazebo_heightmap import Heightmap
from hedac_search_ros.nodes.backends.gazebo_world import world_sdf

LIBRARY = ctypes.util.find_library("sdformat12")
needs_sdformat = pytest.mark.skipif(not LIBRARY, reason="needs libsdformat12-12 and sdformat-sdf")


@pytest.fixture(scope="module")
def world():
    names = ["uav1", "<Zoë & co>", "world", "search-area"]
    vehicles = [
        make_vehicle(name, (50.0 + 40 * n, 60.0), heading_rad=1.0) for n, name in enumerate(names)
    ]
    area = shapely.box(0, 0, 400, 300) - shapely.box(100, 100, 150, 150)
    zones = shapely.box(200, 200, 220, 230) | shapely.Point(300, 100).buffer(20)
    return world_sdf(make_problem(vehicles, area=area, no_fly=zones))


def check(text, folder):
    """What `gz sdf --check` prints. It runs apart, as the library writes to the home folder."""
    (folder / "search.sdf").write_text(text, encoding="utf-8")
    script = f"import ctypes; ctypes.CDLL({LIBRARY!r}).cmdCheck(b'search.sdf')"
    command, environment = [sys.executable, "-S", "-c", script], {"HOME": str(folder)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    # An element that it does not know is mentioned only in its log.
    log = (folder / ".sdformat" / "sdformat.log").read_text().splitlines()
    unknown = [line for line in log if "not defined in SDF" in line]
    return "\n".join([(done.stdout + done.stderr).strip(), *unknown])


@needs_sdformat
def test_sdformat_accepts_it_without_a_warning(world, tmp_path):
    assert check(world, tmp_path) == "Valid."


@needs_sdformat
@pytest.mark.parametrize(("right", "wrong"), [('"wing"', '"body"'), ("max_step_size", "step")])
def test_sdformat_would_notice_a_fault(world, tmp_path, right, wrong):
    assert check(world.replace(right, wrong), tmp_path) != "Valid."


@needs_sdformat
def test_sdformat_accepts_a_heightmap(tmp_path):
    problem = make_problem(no_fly=shapely.box(20, 20, 40, 40), terrain=ridge())
    world = world_sdf(problem, heightmap=Heightmap.of(problem, tmp_path / "R&D"))
    assert check(world, tmp_path) == "Valid."
    assert check(world.replace("sampling>", "samples>"), tmp_path) != "Valid."


def test_each_vehicle_stands_at_its_start_with_both_systems(world):
    models = ElementTree.fromstring(world).findall("world/model[plugin]")
    assert len({model.get("name") for model in models}) == 4
    assert [float(part) for part in models[1].findtext("pose").split()] == [90, 60, 0, 0, 0, 1]
    assert {plugin.get("filename") for plugin in models[1].iter("plugin")} == {
        "gz-sim-velocity-control-system",
        "gz-sim-odometry-publisher-system",
    }
