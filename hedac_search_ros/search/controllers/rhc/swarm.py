"""Particle swarm optimisation in the box [-1, 1]ⁿ."""

from collections.abc import Callable

import numpy as np

from hedac_search_ros.arrays import FloatArray

# Clerc and Kennedy's constriction.
_INERTIA = 0.7298
_ATTRACTION = 1.4962


def maximise(
    worth: Callable[[FloatArray], FloatArray],
    particles: FloatArray,
    iterations: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, float]:
    """The best point found, and its worth. `worth` scores a row for each particle at once."""
    best, best_worth = particles.copy(), worth(particles)
    velocity = np.zeros_like(particles)
    pulls = _ATTRACTION * rng.random((iterations, 2, *particles.shape), dtype=np.float32)
    for own_pull, swarm_pull in pulls:
        velocity *= _INERTIA
        velocity += own_pull * (best - particles)
        velocity += swarm_pull * (best[best_worth.argmax()] - particles)
        particles = np.minimum(np.maximum(particles + velocity, -1), 1)
        scores = worth(particles)
        np.copyto(best, particles, where=(scores > best_worth)[:, None])
        np.maximum(best_worth, scores, out=best_worth)
    return best[best_worth.argmax()], float(best_worth.max())
