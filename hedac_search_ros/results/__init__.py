"""A search as an operation, and the folder that it leaves."""
