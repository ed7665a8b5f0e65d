"""What a sensor sees of the ground, and how likely it is to find a target there."""
