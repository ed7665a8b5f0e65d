"""A first scenario for a team's map file: commented, and ready to run."""

import json
import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.copernicus import copernicus_urls
from hedac_search_ros.geo.features import Feature, MapFile
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.map_file import read_map_file
from hedac_search_ros.geo.raster import geotiff_outline, sign_of_heights
from hedac_search_ros.geo.shapes import merged
from hedac_search_ros.scenario.entry import listed, shortened
from hedac_search_ros.scenario.loading import scenario_from_text
from hedac_search_ros.scenario.map_roles import MapRoles
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.scenario.priors import GEOTIFF_SUFFIXES
from hedac_search_ros.scenario.terrain import surroundings

# Round figures for a small camera drone, not measurements. The template marks its guesses CHECK.
_EXAMPLE_DISTANCES_M = [800, 1600, 3200, 8000]
_MARGIN_M = 500  # round a map that has no polygon
_WIDEST_AREA_M = 200e3
_START_SPACING_M, _START_CLEARANCE_M = 15, 30
_LOWEST_M, _LEVEL_GAP_M = 60, 10
_ENDURANCE_S, _TURNAROUND_S = 1800, 300
_LONGEST_S = 3600  # two flights, each landing with a reserve

_HEADER = """\
# A search of {source}. Units are metres and seconds.
# The lines marked CHECK hold guesses: put in your own figures before anyone flies.
version: 1
"""
_FLEET = f"""
vehicle_types:
  drone:
    speed: 10  # CHECK
    turn_radius: 10
    endurance: {_ENDURANCE_S}  # CHECK: the longest flight that you allow, take-off to landing
    turnaround: {_TURNAROUND_S}  # on the ground, to change the battery
    # CHECK: the field of view across the track, and the chance that one pass finds the subject.
    sensor: {{type: camera, fov_deg: 70, tilt_deg: 0, pod: 0.7}}
"""
_ON_LEVEL_GROUND = """
# CHECK: each takes off from its start and returns to it. Altitude is above that start, and the
# missions do not follow the terrain. Flown on their own, they keep apart only by altitude.
vehicles:
"""
_OVER_TERRAIN = """\
    climb_rate: 3  # CHECK: m/s, fully loaded and at this height above the sea
    descent_rate: 2  # CHECK

# CHECK: each takes off from its start and returns to it. Altitude is the height above the ground
# that it prefers, and at which pod holds. It may use the whole band from clearance to ceiling.
vehicles:
"""
_TERRAIN = """
terrain:
  file: {files}
  # CHECK: a DEM knows nothing of trees, masts and wires. The clearance must cover them.
  clearance: 40
  ceiling: 120  # CHECK: the legal limit above the ground
"""
_NO_TERRAIN = """
# CHECK: the ground is taken as level. In hills, download these tiles and name them below.
{urls}
# terrain: {{file: [{files}], clearance: 40, ceiling: 120}}
"""
_FOOTER = f"""
controller: {{type: refined}}
safety: {{min_separation: {_LEVEL_GAP_M}}}
time:
  step: 2
"""


class ScenarioTemplate(NamedTuple):
    text: str
    scenario: Scenario
    taken: list[str]
    left: list[str]
    dem_urls: list[str]
    """Of the free tiles that cover it, if it has no terrain."""


class TerrainFiles(NamedTuple):
    """What `init` is told of the DEM. The last two are the scenario's keys."""

    paths: Sequence[Path] = ()
    units: str | None = None
    sea_level_m: float | None = None


def template_for_map(
    map_path: Path, scenario_path: Path, vehicle_count: int, dem: TerrainFiles
) -> ScenarioTemplate:
    """The scenario to save at `scenario_path`, and what it takes from the map and leaves."""
    writer = _SectionWriter(map_path, scenario_path)
    head = _HEADER.format(source=shortened(map_path.name)) + "\n".join(writer.area()) + "\n"
    tail = "\n".join([*writer.prior(), *writer.searched()]) + "\n" + _FLEET
    tail += _OVER_TERRAIN if dem.paths else _ON_LEVEL_GROUND
    tail += "\n".join(writer.vehicles(vehicle_count)) + "\n" + _FOOTER
    terrain, urls = _terrain(dem, scenario_path.parent), []
    draft = scenario_from_text(head + terrain + tail, scenario_path)
    if draft.dem:
        writer.taken.append(f"{listed(draft.dem.names)}: the terrain")
    elif draft.georeference:
        ground = surroundings(draft.problem.airspace, draft.problem.vehicles)
        urls = copernicus_urls(draft.georeference.unproject(ground))
        terrain = _NO_TERRAIN.format(
            urls="\n".join(f"#   {url}" for url in urls),
            files=", ".join(url.rpartition("/")[2] for url in urls),
        )
    duration_s = min(draft.problem.duration_s, _LONGEST_S)
    text = head + terrain + tail
    text += (
        f"  duration: {duration_s:g}  # CHECK: the time at hand; a longer one plans more flights\n"
    )
    scenario = scenario_from_text(text, scenario_path)
    return ScenarioTemplate(text, scenario, writer.taken, writer.left, urls)


def refuse_a_dem(map_path: Path) -> None:
    """Heights would make a prior in which the target is likeliest on the summit."""
    if map_path.suffix.lower() in GEOTIFF_SUFFIXES:
        if not (sign := sign_of_heights(map_path)):
            return
        about = f"seems to hold heights, as {sign}"
        other_way = ". If it does hold probability, add --as-prior"
    elif ".hgt" in map_path.name.lower():
        about, other_way = "holds heights", ""
    else:
        return
    raise InputError(
        f"{map_path}: it {about}. A DEM does not say where to search: draw the area on a map, and "
        f"run `hedac-search init MAPFILE --terrain {shlex.quote(str(map_path))}`{other_way}"
    )


def _terrain(dem: TerrainFiles, folder: Path) -> str:
    if not dem.paths:
        return ""
    files = ", ".join(_quoted(_relative(path, folder)) for path in dem.paths)
    text = _TERRAIN.format(files=f"[{files}]" if len(dem.paths) > 1 else files)
    keys = {"units": dem.units, "sea_level": dem.sea_level_m}
    return text + "".join(f"  {key}: {value}\n" for key, value in keys.items() if value is not None)


class _SectionWriter:
    """Each public method yields a section's lines, and notes what it took and left."""

    def __init__(self, map_path: Path, scenario_path: Path) -> None:
        self._is_raster = map_path.suffix.lower() in GEOTIFF_SUFFIXES
        self._map = MapFile(map_path, ()) if self._is_raster else read_map_file(map_path)
        self._file = _quoted(_relative(map_path, scenario_path.parent))
        self._roles = roles = MapRoles.guess(self._map)
        self.taken: list[str] = []
        self.left: list[str] = []
        if roles.unzoned:
            self.left.append(
                f"{_names(roles.unzoned)}: vehicles will NOT avoid a line or a point; "
                "draw a no-fly polygon round it"
            )
        if noted := roles.noted_as_no_fly:
            self.left.append(
                f"{_names(noted)}: vehicles WILL fly there, whatever the description says; "
                "to keep them out, name it No-fly"
            )
        self.left += [f"'{shortened(each.name)}': {each.reason}" for each in self._map.skipped]
        if roles.other_points:
            self.left.append(f"{_names(roles.other_points)}: points with no known meaning")

        shapes, margin_m = [part.shape for part in roles.area], 0
        if self._is_raster:
            shapes = [geotiff_outline(map_path)]
        elif roles.last_known and not shapes:
            shapes, margin_m = [roles.last_known.shape], _EXAMPLE_DISTANCES_M[2]
        elif not shapes:
            shapes, margin_m = [each.shape for each in self._map.features], _MARGIN_M
        if not shapes:
            raise InputError(f"{map_path}: it holds no point, line or polygon; draw the area first")
        self._frame = Georeference.fitting(shapes, margin_m)
        on_map = [self._frame.project(shape) for shape in shapes]
        self._size_m = np.ceil(shapely.total_bounds(on_map)[2:] + margin_m)
        if self._size_m.max() > _WIDEST_AREA_M:
            raise InputError(
                f"{map_path}: it spans {self._size_m.max() / 1e3:,.0f} km, and the limit is "
                f"{_WIDEST_AREA_M / 1e3:.0f} km; export only this search"
            )
        self._area = merged(on_map) if roles.area else shapely.box(0, 0, *self._size_m)

    def area(self) -> Iterator[str]:
        roles = self._roles
        if not (roles.area or self._is_raster):
            yield f"show: {self._file}  # drawn in the report"
        yield "\narea:"
        centre = f"latitude {self._frame.lat_deg:.4f}, longitude {self._frame.lon_deg:.4f}"
        where = f"{self._area.area / 1e6:,.4g} km² at {centre}"
        if roles.area:
            self.taken.append(f"{_names(roles.area)}: the area, {where}")
            yield f"  file: {self._file}"
            if roles.area != self._map.of_kind("polygon"):
                yield f"  name: {self._picking(roles.area)}"
            else:
                yield f"  # name: {self._picking(roles.area[:3])}  # to search only some polygons"
        else:
            self.taken.append(f"a rectangle round it, for want of a polygon: the area, {where}")
            yield f"  origin: {self._degrees(0, 0)}  # the south-west corner"
            yield "  size: [{:.0f}, {:.0f}]  # CHECK: east, north".format(*self._size_m)
        yield "  # cell: 10  # by default it follows from the camera's swath and the area's size"
        if roles.no_fly:
            self.taken.append(f"{_names(roles.no_fly)}: no-fly, by the name")
            yield f"  no_fly:\n    - {{file: {self._file}, name: {self._picking(roles.no_fly)}}}"
        else:
            self.left.append("no polygon is named No-fly, so vehicles fly over all of the area")
            yield "  # no_fly:\n  #   - {file: zones.kml}"

    def prior(self) -> Iterator[str]:
        """The layer that the map says most about, and the others that it allows as comments."""
        roles = self._roles
        yield "\n# Where the subject may be. Layers are mixed by their weight.\nprior:"
        if self._is_raster:
            self.taken.append("the pixels: the probability")
            yield f"  - {{type: raster, file: {self._file}}}"
            return
        stated = roles.percentages
        can_be_picked = len({part.full_name.casefold() for part in stated}) == len(roles.area)
        if can_be_picked and any(stated.values()):
            used = "regions"
            total = sum(stated.values())
            scaled = f", scaled from a sum of {total:g} % to 100" * (abs(total - 100) > 1)
            self.taken.append(f"each polygon's POA: its probability{scaled}")
            if roles.last_known:
                self.left.append(f"{_names([roles.last_known])}: see `lost_person` in the scenario")
        elif roles.last_known:
            used = "lost_person"
            self.taken.append(f"{_names([roles.last_known])}: the last known position")
        elif roles.roads and not roles.area:
            used = "roads"
            self.taken.append(f"{_names(roles.roads)}: the way that the subject may have gone")
        else:
            used = "uniform"
            yield "  - {type: uniform}  # CHECK: the map does not say where is likelier"
        if unread := roles.with_unread_poa:
            self.left.append(f"the POA of {_names(unread)}: write it as POA 40% or POA 0.4")
        if stated and used != "regions":
            self.left.append("the POA: every polygon needs one, and a name of its own")
        if roles.roads and used != "roads":
            self.left.append(f"{_names(roles.roads)}: lines; see `roads` in the scenario")

        layers = {"lost_person": ("By distance from the last known position", self._lost_person())}
        if stated or len(roles.area) > 1:
            layers["regions"] = "With your own probability for each polygon", self._regions(stated)
        if roles.roads:
            layers["roads"] = "If the subject may follow these lines", self._roads()
        yield from layers.pop(used, ("", ()))[1]
        for title, lines in layers.values():
            yield f"  # {title}:"
            yield from (f"  # {line[2:]}" for line in lines)

    def searched(self) -> Iterator[str]:
        tracks = '"tracks.gpx"'
        if self._roles.tracks:
            self.left.append(
                f"{_names(self._roles.tracks)}: tracks; see `searched` in the scenario"
            )
            tracks = f"{self._file}, name: {self._picking(self._roles.tracks)}"
        yield "\n# Ground already searched: tracks with their sweep width, or an earlier run."
        yield f"# searched:\n#   - {{file: {tracks}, sweep_width: 20}}\n#   - {{run: runs/first}}"

    def vehicles(self, count: int) -> Iterator[str]:
        for index, (x_m, y_m) in enumerate(self._starts_m(count)):
            altitude_m = _LOWEST_M + _LEVEL_GAP_M * index
            start = self._degrees(x_m, y_m)
            yield f"  - {{name: uav{index + 1}, start: {start}, altitude: {altitude_m}}}"

    def _lost_person(self) -> Iterator[str]:
        point = self._roles.last_known
        center = self._position(point) if point else self._area.representative_point()
        about = shortened(point.name) if point else "the middle of the area"
        yield "  - type: lost_person"
        yield f"    center: {self._degrees(center.x, center.y)}  # {about}"
        yield "    # CHECK: an example. Give your table's distances for 25, 50, 75 and 95 %."
        yield f"    distances: {_EXAMPLE_DISTANCES_M}"

    def _regions(self, stated: dict[Feature, float]) -> Iterator[str]:
        yield from ("  - type: regions", f"    file: {self._file}", "    regions:")
        named = {self._picking([part]): stated.get(part, 1) for part in self._roles.area}
        for name, probability in named.items():
            yield f"      - {{name: {name}, probability: {probability:g}}}"

    def _roads(self) -> Iterator[str]:
        yield from ("  - type: roads", f"    file: {self._file}")
        yield f"    name: {self._picking(self._roles.roads)}"
        yield "    sigma: 100  # CHECK: the spread to each side"

    def _picking(self, features: Sequence[Feature]) -> str:
        """The `name` that picks them, with the folder wherever the name alone would pick more."""
        wanted = {feature.full_name for feature in features}

        def name(feature: Feature) -> str:
            namesakes = {each.full_name for each in self._map.answering_to(feature.name)}
            return _quoted(feature.name if namesakes <= wanted else feature.full_name)

        names = list(dict.fromkeys(map(name, features)))
        return names[0] if len(names) == 1 else f"[{', '.join(names)}]"

    def _starts_m(self, count: int) -> list[tuple[float, float]]:
        """Side by side, at the launch point, or else in the area near the last known position."""
        roles = self._roles
        wanted = roles.launch or roles.last_known
        near = self._position(wanted) if wanted else self._area.representative_point()
        zones = shapely.union_all([self._frame.project(zone.shape) for zone in roles.no_fly])
        ground = self._area - zones
        if not ground.area > 0:
            raise InputError(f"{self._map.path}: {_names(roles.no_fly)} closes the whole area")
        if roles.launch:
            if not ground.intersects(near):
                ground |= near.buffer(2 * _START_CLEARANCE_M) - zones
        else:
            where = (
                f"in the area near {_names([wanted])}" if wanted else "in the middle of the area"
            )
            self.left.append(f"no point is named Launch or ICP, so the starts are a guess, {where}")
        clear = ground.buffer(-_START_CLEARANCE_M)
        clear = ground if clear.is_empty else clear
        nearest_m = shapely.shortest_line(clear, near).coords[0]
        if roles.launch:
            moved_m = clear.distance(near)
            why = "out of a no-fly zone" if zones.intersects(near) else "for room to turn"
            moved = f", but moved {moved_m:,.0f} m {why}" * (moved_m >= 1)
            self.taken.append(f"{_names([roles.launch])}: where the vehicles start{moved}")
        offsets = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T
        spots_m = nearest_m + _START_SPACING_M * offsets
        off_clear_m = shapely.distance(clear, shapely.points(spots_m)).round()
        return spots_m[np.lexsort((np.hypot(*offsets.T), off_clear_m))[:count]].tolist()

    def _position(self, point: Feature) -> BaseGeometry:
        where = f"{self._map.path}: '{shortened(point.name)}'"
        return self._frame.place(shapely.get_parts(point.shape)[0], where)

    def _degrees(self, x_m: float, y_m: float) -> str:
        lat_deg, lon_deg = self._frame.to_earth(x_m, y_m)
        return f"{{lat: {lat_deg:.6f}, lon: {lon_deg:.6f}}}"


def _relative(path: Path, folder: Path) -> str:
    """Relative if the two are near, so that they can be moved together."""
    try:
        relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        return path.resolve().as_posix()
    return (path.resolve() if relative.parts.count("..") > 1 else relative).as_posix()


def _quoted(text: str) -> str:
    letters = (
        json.dumps(c, ensure_ascii=False)[1:-1] if c.isprintable() else f"\\U{ord(c):08x}"
        for c in text
    )
    return f'"{"".join(letters)}"'


def _names(features: Sequence[Feature]) -> str:
    counts = Counter(each.name for each in features)
    return listed([f"'{name}'" + f" × {count}" * (count > 1) for name, count in counts.items()])
