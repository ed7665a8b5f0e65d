"""Ground that was searched before, from sources that are each counted once."""
