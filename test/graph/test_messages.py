"""The search's values in standard messages, through ROS's own serialisation."""

import math
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Quaternion
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory

from hedac_search_ros.nodes import messages, topics
from hedac_search_ros.nodes.view import occupancy_grid
from hedac_search_ros.search.fleet.orders import Climb, Motion, Order, Setpoint, Status
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.world.grid import Grid


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_the_heading_is_the_yaw_whatever_the_roll_and_pitch():
    rng = np.random.default_rng(0)
    for yaw_rad, tilt_rad in zip(rng.uniform(-3.1, 3.1, 40), [0.0, 0.7] * 20, strict=True):
        angles_rad = yaw_rad, *rng.uniform(-tilt_rad, tilt_rad, 2)
        x, y, z, w = Rotation.from_euler("ZYX", angles_rad).as_quat() * rng.choice([-1, 1])
        heading_rad = messages.heading_of(Quaternion(x=x, y=y, z=z, w=w))
        assert heading_rad == pytest.approx(yaw_rad, abs=1e-7)
    assert math.isnan(messages.heading_of(Quaternion(w=0.0)))


def test_odometry_has_its_twist_in_the_body_frame():
    northward = Motion(1.8e9 + 0.25, 3.0, 4.0, 50.0, math.pi / 2, -1.0, 10.0, 0.5)
    message = sent(messages.odometry_message("uav1", northward))
    twist = message.twist.twist.linear
    assert (twist.x, twist.y, twist.z) == pytest.approx((10, 1, 0.5))
    assert (message.header.frame_id, message.child_frame_id) == ("map", "uav1/base_link")
    assert messages.read_odometry(message) == pytest.approx(northward, abs=1e-6, rel=0)


@pytest.mark.parametrize("name", Motion._fields[1:])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_pose_that_is_not_finite_arrives_so(name, value):
    motion = Motion(1.0, 0.0, 0.0, 0.0, 0.0)._replace(**{name: value})
    assert not math.isfinite(
        sum(messages.read_odometry(sent(messages.odometry_message("a", motion))))
    )


def test_a_setpoint_is_read_back_unless_it_is_malformed():
    for order in Order:
        setpoint = Setpoint(12.5, order, -2.12345678)
        assert messages.read_setpoint(sent(messages.setpoint_message(setpoint))) == setpoint
    unknown = messages.setpoint_message(setpoint)
    unknown.joint_names = ["loop"]
    aimless = messages.setpoint_message(setpoint._replace(heading_rad=math.nan))
    for message in MultiDOFJointTrajectory(), unknown, aimless:
        assert messages.read_setpoint(message) is None


def test_a_status_needs_only_a_duty():
    status = Status(Duty.HOMING, "homing", 'it\'s "low"', True, False, 9.0, 0.0, 30.0, 2.0, 0.3)
    assert messages.read_status(sent(messages.status_message(0, "a", status))) == status
    least = messages.values_message(0, "a", "", {"duty": "SEARCHING", "colour": "red"})
    assert messages.read_status(least)[:5] == Status(Duty.SEARCHING)[:5]
    for values in {}, {"duty": "LOST"}, {"duty": []}, {"duty": "HOMING", "battery": "low"}:
        assert messages.read_status(messages.values_message(0, "a", "", values)) is None
    assert messages.read_status(DiagnosticArray()) is None


@pytest.mark.parametrize("scale", [1.0, 1e-3, 1e-30])
def test_the_map_looks_the_same_however_little_is_left(scale):
    field = scale * np.array([[0.0, 0.01, 0.5], [1.0, 1e-6, 0.0]])
    message = sent(occupancy_grid(field, Grid(2, 3, 5.0), 0.0))
    assert (message.info.width, list(message.data)) == (3, [0, 2, 49, 98, 0, 0])
    assert not any(occupancy_grid(0 * field, Grid(2, 3, 5.0), 0.0).data)


def test_the_manual_has_every_topic_with_its_type():
    manual = (Path(__file__).parents[2] / "docs" / "ros.md").read_text("utf-8").replace("\\*", "")
    every = [each for each in vars(topics).values() if isinstance(each, topics.Topic)]
    assert len(every) > 10
    for name, kind, _ in every:
        package = kind.__module__.partition(".")[0]
        assert f"| `{name.format('NAME')}` | `{package}/{kind.__name__}` |" in manual


def test_only_a_setpoint_over_terrain_has_a_height_and_a_velocity():
    level = Setpoint(3.0, Order.SEARCH, 1.0)
    (point,) = sent(messages.setpoint_message(level)).points
    assert (point.transforms[0].translation.z, list(point.velocities)) == (0, [])
    climbing = level._replace(climb=Climb(-12.5, -1.5, 0.25))
    assert messages.read_setpoint(sent(messages.setpoint_message(climbing))) == climbing
    for bad in Climb(math.nan, 0, 1), Climb(0, math.inf, 1), Climb(0, 0, 1.1), Climb(0, 0, -0.1):
        assert messages.read_setpoint(messages.setpoint_message(level._replace(climb=bad))) is None
