"""Each autopilot's own words and ways, behind the flight state machine's neutral ones."""
