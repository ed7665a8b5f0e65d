"""PX4, as MAVROS shows it."""
