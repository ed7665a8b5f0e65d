"""A controller that notes all that the release's docs say it is given, and keeps its headings."""

import numpy as np

SEEN = {}


class Probe:
    def __init__(self, context):
        problem, self.map = context.problem, context.map
        self.lost = np.zeros_like(problem.prior)
        self.map.subscribe(self.note_loss)
        SEEN["context"] = {
            "grid": [problem.grid.rows, problem.grid.columns, problem.grid.cell_m],
            "prior": problem.prior[::5, ::5].tolist(),
            "area_m2": problem.airspace.area.area,
            "no_fly_m2": problem.airspace.no_fly.area,
            "vehicles": [[each.speed_mps, each.turn_radius_m] for each in problem.vehicles],
            "footprints_m": [list(each.sensor.footprint) for each in problem.vehicles],
            "time_s": [problem.step_s, problem.duration_s],
            "settings": dict(context.settings),
            "draw": context.rng.random(),
            "live": context.live,
        }

    def note_loss(self, window, lost):
        self.lost[window] += lost

    def headings(self, fleet):
        SEEN["fleet"] = {
            name: np.asarray(getattr(fleet, name)).tolist()
            for name in ("position_m", "heading_rad", "velocity_mps", "searching", "time_s")
        }
        SEEN["map"] = {
            "undetected": self.map.undetected,
            "probability": float(self.map.probability.sum()),
            "coverage": self.map.coverage.sum(axis=1).tolist(),
            "lost": float(self.lost.sum()),
        }
        return np.full(len(fleet.heading_rad), np.nan)

    def close(self):
        SEEN["closed"] = True
