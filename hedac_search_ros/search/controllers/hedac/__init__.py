"""The `hedac` controller, and its solvers of the heat equation."""
