"""The ground and the air above it: the grid, the airspace, and routes through it."""
