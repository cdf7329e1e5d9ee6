"""The publications that an operator follows."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    """`short` stands in a sentence, as "Folk and Ward, 1957"; `full` in a list of references."""

    short: str
    full: str
    when: tuple[str, tuple[object, ...]] | None = None
    """It applies only if this parameter has one of these values; with none, if it is given."""
