"""News that changes a search while it flies. `Search.apply` is the only way in."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import Any

from hedac_search_ros.errors import InputError
from hedac_search_ros.search.belief.priors import Mixture
from hedac_search_ros.search.belief.priors.gaussian import GaussianPrior
from hedac_search_ros.search.problem import SearchProblem


@dataclass(frozen=True)
class Event(ABC):
    """A kind of event says how the problem changes, and the search rebuilds its parts to suit.

    Its fields are plain values, so that a journal can keep it.
    """

    @abstractmethod
    def changed(self, problem: SearchProblem) -> SearchProblem:
        """The problem after the event. `InputError` refuses it."""


@dataclass(frozen=True)
class Clue(Event):
    """The prior becomes (1 − confidence) · prior + confidence · a Gaussian round this place."""

    x_m: float
    y_m: float
    sigma_m: float
    confidence: float

    def changed(self, problem: SearchProblem) -> SearchProblem:
        if not (0 < self.confidence <= 1 and self.sigma_m > 0):
            raise InputError("a clue needs a sigma above 0, and a confidence from above 0 to 1")
        layers = Mixture(problem.grid, problem.grid.mask(problem.airspace.area))
        layers.add(GaussianPrior((self.x_m, self.y_m), (self.sigma_m, self.sigma_m)), 1.0)
        prior = (1 - self.confidence) * problem.prior + self.confidence * layers.finish()[0]
        return replace(problem, prior=prior)


@dataclass(frozen=True)
class NewDuration(Event):
    duration_s: float

    def changed(self, problem: SearchProblem) -> SearchProblem:
        if not problem.step_s <= self.duration_s < math.inf:
            raise InputError(f"a duration must be finite, and at least {problem.step_s:g} s")
        return replace(problem, duration_s=self.duration_s)


@dataclass(frozen=True)
class Recall(Event):
    """This vehicle comes home, and flies no more."""

    vehicle: str

    def changed(self, problem: SearchProblem) -> SearchProblem:
        return replace(problem, recalled=problem.recalled | {problem.index_of(self.vehicle)})


_KINDS: dict[str, type[Event]] = {"clue": Clue, "duration": NewDuration, "recall": Recall}


def event_as_row(event: Event) -> list[Any]:
    """[kind, fields], ready for JSON. Journals hold these, so neither may be renamed."""
    return [next(name for name, kind in _KINDS.items() if type(event) is kind), asdict(event)]


def event_from_row(row: list[Any]) -> Event:
    """A damaged row raises `KeyError`, `TypeError` or `ValueError`."""
    kind, fields = row
    return _KINDS[kind](**fields)
