"""Routes and sorties that pilots fly on their own, with no link to a coordinator."""
