"""The `lawnmower` controller."""
