"""What a run or a batch tells its caller."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Report:
    """What became of one input. It is "skipped" if an earlier run finished it.

    `notices` hold all that its user should know. Those that cast doubt on its numbers, such as
    colors that fit the recipe badly, are also its `flags`.
    """

    input: Path
    status: Literal["done", "skipped", "failed"]
    results: tuple[Path, ...] = ()
    error: str = ""
    notices: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    image: str = ""
    """Its name in the study. A batch's report is of a file, with all its scenes."""


class Reports(list[Report]):
    """A report for each input, and what is of the batch as a whole.

    Attributes
    ----------
    left_out
        What lay among the inputs and was not run, each with the reason.
    notices
        Sentences about the output folder, and cautions about the study.
    figures
        The range of each of the study's main numbers, as text.
    table, page
        Where the measurements and the HTML report were written, if they were.
    """

    def __init__(self, reports: Iterable[Report] = ()) -> None:
        super().__init__(reports)
        self.left_out: dict[Path, str] = {}
        self.notices: list[str] = []
        self.figures: list[str] = []
        self.table: Path | None = None
        self.page: Path | None = None

    def summary(self) -> str:
        """Like "12 done, 3 skipped, 1 failed"."""
        counts: Counter[str] = Counter(report.status for report in self[:])
        statuses = ("done", "skipped", "failed")
        return ", ".join(f"{counts[s]} {s}" for s in statuses if counts[s] or s == "done")
