"""What a caution is."""

import logging
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from hedac_search_ros.search.fleet.vehicle import Vehicle

_LOG = logging.getLogger(__name__)


class Severity(IntEnum):
    """Each is also the level at which it is logged."""

    WARNING = logging.WARNING
    """To be read before flying."""
    ALERT = logging.ERROR
    """A danger to the vehicles, or a figure that means less than it seems to."""
    FAILURE = logging.CRITICAL
    """A flight that would have lost its vehicle. The command fails."""

    @property
    def label(self) -> str:
        """The word that goes before the text."""
        return "Warning" if self is Severity.WARNING else self.name


class Caution(NamedTuple):
    severity: Severity
    text: str
    """Whole sentences of plain text, which may hold the user's names."""

    def __str__(self) -> str:
        return f"{self.severity.label}: {self.text}"

    def as_json(self) -> dict[str, str]:
        return {"severity": self.severity.name.lower(), "text": self.text}

    @classmethod
    def from_json(cls, stored: dict[str, str]) -> "Caution":
        return cls(Severity[stored["severity"].upper()], stored["text"])


def rated(severity: Severity, *groups: Iterable[str]) -> list[Caution]:
    """A caution of this severity for each text."""
    return [Caution(severity, text) for texts in groups for text in texts]


def gravest_first(cautions: Iterable[Caution]) -> list[Caution]:
    """Each once, and otherwise in the order given."""
    return sorted(dict.fromkeys(cautions), key=lambda caution: -caution.severity)


def has_failure(cautions: Iterable[Caution]) -> bool:
    return any(caution.severity is Severity.FAILURE for caution in cautions)


def log_cautions(cautions: Iterable[Caution]) -> None:
    for severity, text in cautions:
        _LOG.log(severity, "%s", text)


def naming(vehicles: Iterable[Vehicle], sentence: str) -> Iterator[str]:
    """The sentence with their names in place of {}, unless there are none."""
    if names := dict.fromkeys(vehicle.name for vehicle in vehicles):
        yield sentence.replace("{}", ", ".join(names), 1)
