"""YAML as people type it, to and from plain data that remembers its lines.

The data is built from the parser's events rather than by a loader, so that no tag is ever acted
on, and so that a file which is too large is refused before it is expanded.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

import yaml

MOST_BYTES = 2**20
MOST_STEPS = 1000
_DEEPEST = 32
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

# As in YAML 1.2. PyYAML's own rules read 010 as 8, 1:30 as 90 and 1e-3 as text.
_INTEGER = re.compile(r"[-+]?\d{1,300}$")
_FLOAT = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?$")
_WORDS: dict[str, bool | None] = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "~", ""), None),
}
# What word processors and web pages put in, and the mark that ends a DOS file.
_TYPOGRAPHY = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\u200b": None, "\ufeff": None, "\x1a": None}
)
_FENCE = re.compile(r"^```\w*", re.MULTILINE)  # comes along when a recipe is copied from a page
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]")
_UNDECODED = "\ufffd"


class LinedDict(dict[str, object]):
    """A mapping, with the line on which it starts and that of each key."""

    def __init__(self, line: int) -> None:
        self.line = line
        self.lines: dict[str, int] = {}


class Items(list[object]):
    """A list, with the line of each item."""

    def __init__(self) -> None:
        self.lines: list[int] = []


class Mistake(ValueError):
    """Something wrong in a recipe, and its line if it came from a file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class _Node:
    value: object
    size: int
    """The fewest characters that would hold it without aliases."""


def parse(content: bytes) -> object:
    """The data in a YAML file, with `LinedDict` for its mappings and `Items` for its lists."""
    if len(content) > MOST_BYTES:
        raise Mistake("A recipe may be 1 MB at most, and this file is larger. Is it a recipe?")
    # Bytes of a legacy code page do no harm in a comment; elsewhere `_scalar` refuses them.
    text = content.decode(json.detect_encoding(content), "replace").translate(_TYPOGRAPHY)
    if binary := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, binary.start()) + 1
        raise Mistake(f"{binary[0]!r} is not text. A recipe is a plain text file in YAML.", line)
    try:
        return _document(yaml.parse(_FENCE.sub("", text), _PARSER))
    except yaml.MarkedYAMLError as error:
        raise _syntax_mistake(error, text) from None


def _document(events: Iterator[yaml.Event]) -> object:
    found = None
    for event in events:
        if isinstance(event, yaml.NodeEvent):
            value = _node(event, events, {}, 0).value
            if found is not None and value is not None:
                raise Mistake("A second document starts here; a file holds one.", _line(event))
            found = value if found is None else found
    return found


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _node(
    event: yaml.Event, events: Iterator[yaml.Event], anchors: dict[str, _Node], depth: int
) -> _Node:
    if isinstance(event, yaml.AliasEvent):
        if event.anchor not in anchors:
            raise Mistake(
                f"*{event.anchor} stands for nothing that ends before it. If it is a name with "
                "a *, put it in quotes.",
                _line(event),
            )
        return anchors[event.anchor]
    assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
    if event.tag:
        raise Mistake("A recipe holds only plain values. Remove the tag (!...).", _line(event))
    if depth > _DEEPEST:
        raise Mistake("The brackets or indents here are nested too deeply.", _line(event))
    if isinstance(event, yaml.ScalarEvent):
        node = _Node(_scalar(event), len(event.value) + 1)
    else:
        node = _collection(event, events, anchors, depth)
    if event.anchor:
        anchors[event.anchor] = node
    return node


def _collection(
    start: yaml.Event, events: Iterator[yaml.Event], anchors: dict[str, _Node], depth: int
) -> _Node:
    is_list = isinstance(start, yaml.SequenceStartEvent)
    items, size = Items(), 1
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        node = _node(event, events, anchors, depth + 1)
        items.append(node.value)
        items.lines.append(_line(event))
        size += node.size
        if size > MOST_BYTES:
            raise Mistake("Its aliases (*name) expand this recipe past 1 MB.", _line(event))
        if is_list and depth <= 1:
            check_count(len(items), _line(event))
    return _Node(items if is_list else _fields(items, _line(start)), size)


def check_count(steps: int, line: int | None = None) -> None:
    if steps > MOST_STEPS:
        raise Mistake(f"A recipe may have {MOST_STEPS:,} steps at most. Split it up.", line)


def _fields(items: Items, start: int) -> LinedDict:
    fields = LinedDict(start)
    inherited = []
    for key, value, line in zip(items[::2], items[1::2], items.lines[::2], strict=True):
        if isinstance(key, LinedDict | Items):
            raise Mistake("A name is needed before the colon, not brackets.", line)
        if key == "<<":
            inherited += [(v, line) for v in (value if isinstance(value, Items) else [value])]
        elif str(key) in fields:
            raise Mistake(f"{key!r} is given twice. Does a step lack its dash?", line)
        else:
            fields[str(key)], fields.lines[str(key)] = value, line
    for other, line in inherited:
        if not isinstance(other, LinedDict):
            raise Mistake("<< must be followed by the alias of a mapping.", line)
        for key in (key for key in other if key not in fields):
            fields[key], fields.lines[key] = other[key], line
    return fields


def _scalar(event: yaml.ScalarEvent) -> object:
    text: str = event.value
    if _UNDECODED in text:
        raise Mistake(f"{text[:60]!r} is not in UTF-8. Save the file as UTF-8.", _line(event))
    if event.style:
        return text
    if quoted := _CURLY_QUOTED.fullmatch(text):
        return quoted[1]
    return _unquoted(text)


def _unquoted(text: str) -> object:
    if _INTEGER.match(text):
        return int(text)
    return float(text) if _FLOAT.match(text) else _WORDS.get(text.lower(), text)


def _syntax_mistake(error: yaml.MarkedYAMLError, text: str) -> Mistake:
    line = error.problem_mark.line if error.problem_mark else 0
    begun = error.context_mark.line if error.context_mark else line
    if "flow" in (error.context or "") or "quoted" in (error.context or ""):
        line, advice = begun, "Is a bracket, a quote or a comma missing?"
    elif "alias" in (error.context or ""):
        advice = "Put a name with a * in quotes."
    elif "\t" in "".join(text.splitlines()[line : line + 1]):
        advice = "Indent with spaces, not tabs."
    else:
        advice = "Check the indents, and that a space follows each colon and dash."
    return Mistake(f"This is not valid YAML ({error.problem}). {advice}", line + 1)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_text(dumper: _Dumper, text: str) -> yaml.Node:
    misread = _unquoted(text) != text or not text.isascii()
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, '"' if misread else None)


def _represent_float(dumper: _Dumper, number: float) -> yaml.Node:
    whole = number.is_integer() and abs(number) < 1e15
    return dumper.represent_int(int(number)) if whole else dumper.represent_float(number)


_Dumper.add_representer(str, _represent_text)
_Dumper.add_representer(float, _represent_float)


def inline(value: object, start: str) -> str:
    """A list or a mapping in brackets after `start`, wrapped if it is long."""
    text = yaml.dump(
        value, None, _Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=88
    )
    escapes = {code: f"\\u{code:04x}" for code in (*_TYPOGRAPHY, ord(_UNDECODED))}
    return start + text.strip().translate(escapes).replace("\n", "\n    ")
