"""YAML text into entries.

Values are typed here, not by PyYAML, whose YAML 1.1 reads `2e-2` as text, `no` as false, `010` as
8 and `1:30` as 90, lets a repeated key win silently, and follows aliases without limit.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from hedac_search_ros.errors import InputError
from hedac_search_ros.scenario.entry import Entry, Node, shortened
from hedac_search_ros.scenario.limits import MOST_DEPTH, MOST_VALUES

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:_[0-9]{3})*(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)")
_MERGE_KEY = "<<"
_TOO_DEEP = f"values are nested deeper than the limit, {MOST_DEPTH}"
# What word processors and web pages leave in text that is pasted from them.
_PASTED = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")


def parse(text: str, file: Path) -> Entry:
    """The YAML as entries that know their lines. `file` is for messages and relative paths."""
    text = text.translate(_PASTED)
    try:
        return Entry(_Composer(yaml.parse(text, _LOADER), file).document(), file)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except yaml.reader.ReaderError as error:
        code = error.character if isinstance(error.character, int) else ord(error.character)
        line = text.count("\n", 0, max(text.find(chr(max(code, 0))), 0)) + 1
        raise InputError(f"{file}, line {line}: remove the control character {code:#04x}") from None


class _Composer:
    def __init__(self, events: Iterator[Any], file: Path) -> None:
        self._events, self._file = events, file
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._value_count = 0

    def document(self) -> Node:
        documents = [
            self._node(next(self._events), 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [node for node in documents if node.value is not None]
        if not documents:
            raise InputError(f"{self._file}: the file is empty")
        if len(documents) > 1:
            raise self._error(documents[1].line, "a second document begins; keep one to a file")
        return documents[0]

    def _node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if depth > MOST_DEPTH:
            raise self._error(line, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    line, f"*{shortened(str(event.anchor))} has no finished anchor above"
                )
            node, size = self._anchors[event.anchor]
            self._count(size, line)
            if depth + _height(node) > MOST_DEPTH:
                raise self._error(line, _TOO_DEEP)
            return node
        if event.tag:
            raise self._error(line, f"remove the tag {shortened(event.tag)}; values need none")

        count_before = self._value_count
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value if event.style else _typed(event.value), line, event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = list(self._items(depth))
            node = Node([item.value for item in items], line, children=dict(enumerate(items)))
        else:
            children = self._mapping(depth)
            node = Node({key: item.value for key, item in children.items()}, line, "", children)
        if event.anchor:
            self._anchors[event.anchor] = node, self._value_count - count_before
        return node

    def _items(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _mapping(self, depth: int) -> dict[str | int, Node]:
        children: dict[str | int, Node] = {}
        items = self._items(depth)
        for key, item in zip(items, items, strict=True):
            if isinstance(key.value, list | dict):
                raise self._error(key.line, "a key must be a word; look for a stray bracket")
            if key.text in children:
                raise self._error(
                    key.line,
                    f"'{shortened(key.text)}' is given twice, here and on line "
                    f"{children[key.text].line}; remove one",
                )
            children[key.text] = Node(item.value, key.line, item.text, item.children)
        if merge := children.pop(_MERGE_KEY, None):
            for base in merge.children.values() if isinstance(merge.value, list) else [merge]:
                if not isinstance(base.value, dict):
                    raise self._error(merge.line, "<< must be followed by an alias of a mapping")
                children = base.children | children
        return children

    def _count(self, values: int, line: int) -> None:
        self._value_count += values
        if self._value_count > MOST_VALUES:
            raise self._error(
                line,
                f"the file holds more than the limit of {MOST_VALUES:,} values, counting aliases "
                "in full; keep large shapes in a map file",
            )

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._file}, line {line}: {message}")


def _height(node: Node) -> int:
    return max((1 + _height(child) for child in node.children.values()), default=0)


def _typed(text: str) -> Any:
    word = text.lower().translate(_MINUS_SIGNS)
    if _NUMBER.fullmatch(word):
        number = float(word)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if _NOT_FINITE.fullmatch(word):
        return float(word.replace(".", ""))
    return _WORDS.get(word, text)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: Path) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    begun = error.context_mark.line if error.context_mark else line
    lines = text.split("\n")
    if any(re.match(r" *\t", row) for row in lines[line : line + 1]):
        mend = "indent with spaces, not tabs"
    elif "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
        mend = "write a path with / or in single quotes"
    elif "```" in text:
        mend = "remove the ``` lines"
    elif "nesting" in str(error.problem):
        mend = _TOO_DEEP
    else:
        where = f" from line {begun + 1} on" if begun != line else ""
        mend = f"check the indentation, brackets, quotes and the space after each colon{where}"
    return InputError(f"{file}, line {line + 1}: this is not valid YAML ({error.problem}); {mend}")
