"""The camera sensor."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scenario_files import load, with_sensor

from hedac_search_ros.search.sensing.looks import Leg, Pose, cut_into_looks


def camera(folder, vehicle=None, **keys):
    vehicles = [{"start": [50, 50]} | (vehicle or {})]
    scenario = load(folder, vehicle_types=with_sensor(type="camera", **keys), vehicles=vehicles)
    return scenario.problem.vehicles[0].sensor


@pytest.mark.parametrize("step_s", [0.1, 1.7, 30])
@pytest.mark.parametrize("tilt_deg", [0, 45, 70, -30])
def test_one_straight_pass_gives_the_stated_probability(tmp_path, tilt_deg, step_s):
    sensor = camera(tmp_path, fov_deg=[60, 40], altitude=80, tilt_deg=tilt_deg, pod=0.65)
    half_swath_m = 80 / math.cos(math.radians(tilt_deg)) * math.tan(math.radians(30))
    left_m = half_swath_m * np.array([-1.01, -0.99, 0, 0.5, 0.99, 1.01])
    poses = [Pose(t, 10 * t, 0, 0) for t in np.arange(-40, 20 + step_s, step_s)]
    coverage = sum(
        look.coverage(np.zeros(6) - look.x_m, left_m)
        for start, end in pairwise(poses)
        for look in cut_into_looks(sensor, Leg(start, end, curved=True))
    )
    assert 1 - np.exp(-coverage) == pytest.approx([0, 0.65, 0.65, 0.65, 0.65, 0])


def test_a_tilted_camera_sees_ahead_and_its_intensity_is_its_integral(tmp_path):
    sensor = camera(tmp_path, fov_deg=[60, 30], altitude=100, tilt_deg=45, pod=0.5)
    forward_m, left_m = np.mgrid[-50:250:0.25, -120:120:0.25]
    rate = sensor.rate(forward_m, left_m)
    seen_m = forward_m[rate > 0]
    assert (seen_m.min(), seen_m.max()) == pytest.approx((100 / 3**0.5, 100 * 3**0.5), abs=0.3)
    assert rate.sum() * 0.25**2 == pytest.approx(sensor.intensity_m2ps, rel=0.005)


def test_the_footprint_follows_the_altitude_that_is_flown(tmp_path):
    assert camera(tmp_path, fov_deg=90, pod=0.5, altitude=70).swath_m == pytest.approx(140)
    sensor = camera(tmp_path, {"altitude": 40}, fov_deg=90, pod=0.5, altitude=70)
    assert (sensor.swath_m, sensor.length_m) == pytest.approx((80, 60))
    assert sensor.at_altitude(60).swath_m == pytest.approx(120)
