"""What the user is told beside a result."""

from __future__ import annotations

from typing import Literal

Level = Literal["note", "warning"]
"""A note says what was done. A warning doubts the result, and flags its image in a study."""


class Notice(str):
    """A sentence with a level. It is text, so it can be shown, joined and compared as it is."""

    level: Level

    def __new__(cls, sentence: str, level: Level = "warning") -> Notice:
        notice = super().__new__(cls, sentence)
        notice.level = level
        return notice


def level_of(sentence: str) -> Level:
    """A notice's level. A bare sentence is a warning."""
    return sentence.level if isinstance(sentence, Notice) else "warning"
