"""The `rhc` controller."""
