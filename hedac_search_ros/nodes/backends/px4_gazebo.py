"""The Gazebo that simulated PX4s fly in: PX4's default world, moved to the search.

PX4 can start one itself, but leaves it running afterwards, and older versions cannot move it.
"""

import os
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

import numpy as np

from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.nodes.description import Process
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.whole_files import write_whole

_WORLD = "default"
_APRON_M = 1000.0  # round the starts, for a fixed-wing's landing
_GROUND = """<model name="search-ground"><static>true</static><pose>{0} {1} -5 0 0 0</pose>
<link name="land"><collision name="land"><geometry><box><size>{2} {3} 10</size></box></geometry>
</collision></link></model>"""


def search_paths(px4_root: Path) -> dict[str, str]:
    """The variables by which Gazebo and PX4 find PX4's worlds, models and plugins."""
    variables: Mapping[str, str] = os.environ
    script = px4_root / "rootfs" / "gz_env.sh"
    if script.is_file():
        command = ["sh", "-c", '. "$0" >&2; env -0', str(script)]
        listed = os.fsdecode(subprocess.run(command, capture_output=True, check=False).stdout)
        variables = dict(entry.partition("=")[::2] for entry in listed.split("\0"))
    if not (variables.get("PX4_GZ_WORLDS") and variables.get("PX4_GZ_MODELS")):
        raise InputError(
            f"simulator:=gazebo needs PX4's worlds and models, and {script} does not name them; "
            "build PX4 with Gazebo installed, or set PX4_GZ_WORLDS and PX4_GZ_MODELS"
        )
    return {name: text for name, text in variables.items() if name.startswith(("GZ_", "PX4_GZ_"))}


def gazebo(
    paths: Mapping[str, str],
    vehicles: Sequence[Vehicle],
    origin: tuple[Georeference, float],
    gui: bool,
    folder: Path,
) -> Process:
    """`origin` is the map's, with the height of its ground in metres."""
    root, world = _read_world(Path(paths["PX4_GZ_WORLDS"]) / f"{_WORLD}.sdf")
    _move(world, *origin)
    # The stock ground ends about 1 km from the origin, and a vehicle beyond it would fall.
    starts_m = np.array([vehicle.start_m for vehicle in vehicles])
    low_m, high_m = starts_m.min(axis=0) - _APRON_M, starts_m.max(axis=0) + _APRON_M
    world.append(fromstring(_GROUND.format(*(low_m + high_m) / 2, *(high_m - low_m))))
    path = folder.absolute() / "px4_world.sdf"
    write_whole(path, tostring(root, encoding="utf-8"))
    arguments = ["sim", "-r", *([] if gui else ["-s"]), str(path)]
    return Process("gazebo", "gz", arguments=arguments, environment=paths, quiet=True)


def joining(vehicle: Vehicle) -> dict[str, str]:
    """The variables by which a PX4 waits for that Gazebo, and puts its vehicle at its start."""
    x_m, y_m = vehicle.start_m
    return {
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_WORLD": _WORLD,
        "PX4_GZ_MODEL_POSE": f"{x_m:.3f},{y_m:.3f},0,0,0,{vehicle.heading_rad:.4f}",
    }


def _read_world(path: Path) -> tuple[Element, Element]:
    try:
        root = fromstring(path.read_bytes())
    except (OSError, ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"PX4's world {path} cannot be read ({error}); check out its submodule "
            "Tools/simulation/gz"
        ) from None
    if (world := root.find(f"world[@name='{_WORLD}']")) is None:
        raise InputError(f"{path} holds no world named '{_WORLD}'")
    return root, world


def _move(world: Element, earth: Georeference, ground_m: float) -> None:
    for stock in world.findall("spherical_coordinates"):
        world.remove(stock)
    place = SubElement(world, "spherical_coordinates")
    for tag, value in (
        ("surface_model", "EARTH_WGS84"),
        ("world_frame_orientation", "ENU"),
        ("latitude_deg", earth.lat_deg),
        ("longitude_deg", earth.lon_deg),
        ("elevation", ground_m),
    ):
        SubElement(place, tag).text = str(value)
