"""Where the target may be: the priors, and the map that looks wear down."""
