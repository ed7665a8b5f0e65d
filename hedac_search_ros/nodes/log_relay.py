"""Carries the package's cautions and warnings through ROS's log, at their own severities."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.node import Node

from hedac_search_ros.cautions.caution import Caution, Severity
from hedac_search_ros.nodes.description import PACKAGE

CONSOLE_FORMAT = "{severity}: {message}"
"""That in which `caution_in` can read a node's output."""

_BY_LABEL = {severity.label: severity for severity in Severity}
_CAUTION_LINE = re.compile(rf"(?:WARN|ERROR|FATAL): ({'|'.join(_BY_LABEL)}): (.*)")


@contextmanager
def logging_to(node: Node) -> Iterator[None]:
    """Meanwhile, the node says each of the package's warnings once."""
    logger, handler = logging.getLogger(PACKAGE), _ToRos(node)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def caution_in(line: str) -> Caution | None:
    """The caution that a node printed as this line, if it is one."""
    found = _CAUTION_LINE.match(line)
    return Caution(_BY_LABEL[found[1]], found[2]) if found else None


class _ToRos(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()
        self._said: set[Caution] = set()

    def emit(self, record: logging.LogRecord) -> None:
        severity = max(each for each in Severity if each <= record.levelno)
        if (caution := Caution(severity, record.getMessage())) in self._said:
            return
        self._said.add(caution)
        # rclpy ties a severity to each line that logs.
        if severity is Severity.FAILURE:
            self._logger.fatal(str(caution))
        elif severity is Severity.ALERT:
            self._logger.error(str(caution))
        else:
            self._logger.warning(str(caution))
