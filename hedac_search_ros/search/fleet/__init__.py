"""The vehicles: what they are, where they are, and what they report."""
