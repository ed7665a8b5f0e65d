"""The built-in simulator, and the search with no ROS."""
