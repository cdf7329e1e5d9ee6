"""A table of images' names, groups and pixel sizes, as spreadsheets save it and people type it."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.units import meters_in
from napari_colorspaces.io import stem_of, system_error
from napari_colorspaces.study.image import StudyImage

_HEADINGS = {
    "file": r"(image )?(file ?(name)?|path)s?",
    "image": r"images?( ?(name|id))?",
    "name": r"(new )?names?",
    "group": r"groups?( name)?|condition|treatment",
    "sample": r"(sample|specimen)s?( ?(name|id))?",
    "pixel size": r"(pixel|px) ?(size|width)s?( in)?( (?P<unit>\w+))?( (per )?(px|pixel))?"
    r"|(?P<per>\w+) (per )?(px|pixel)|mpp",
}
_KEYS = ("file", "image", "name")
_NOTHING = re.compile(r"(?i)|n/?a|#n/a|nan|null|-|\u2013|\u2014")
_SIZE = re.compile(r"\+?([\d.,]+(?:[eE][-+]?\d+)?) ?([^\W\d_]*)(?: ?/ ?(?:px|pixel))?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a\0"))

Row = dict[str, str]
Wanted = dict[StudyImage, dict[str, tuple[str | float, int]]]
"""For each image its new values, each with the line that gives it."""


def _text(content: bytes) -> str:
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("It is a workbook. Save its sheet as CSV.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if content.count(0) > len(content) // 4:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _cleaned(cell: str) -> str:
    """The apostrophe is what keeps a spreadsheet from taking text for a formula."""
    text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    return re.sub(r"^'(?=[=+@\d-])|^=\"(.*)\"$", lambda match: match[1] or "", text)


def _heading(cell: str) -> tuple[str, str] | None:
    """What a column holds, and the unit that it names."""
    words = " ".join(re.findall(r"[^\W_]+", cell.casefold()))
    for name, pattern in _HEADINGS.items():
        if match := re.fullmatch(pattern, words):
            return name, match.groupdict().get("unit") or match.groupdict().get("per") or ""
    return None


def _rows(text: str) -> tuple[list[tuple[int, Row]], str, list[str]]:
    """The rows below the headings with their lines, the pixel sizes' unit, and other headings."""
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
        lines = [(reader.line_num, [*map(_cleaned, cells)]) for cells in reader]
        for at, (line, cells) in enumerate(lines):
            known = {place: found for place, cell in enumerate(cells) if (found := _heading(cell))}
            names = [name for name, _ in known.values()]
            if len(names) > 1 and {*names} & {*_KEYS, "sample"}:
                if twice := [name for name in names if names.count(name) > 1]:
                    raise ValueError(f"Line {line} has two columns for the {twice[0]}. Keep one.")
                columns = dict(zip(known, names, strict=True))
                others = [cell for place, cell in enumerate(cells) if cell and place not in known]
                unit = dict(known.values()).get("pixel size", "")
                return list(_below(cells, columns, lines[at + 1 :])), unit, others
    raise ValueError(
        "It needs a row of headings: 'image' or 'file', and 'group', 'sample', 'name' or "
        "'pixel size'."
    )


def _below(
    headings: list[str], columns: dict[int, str], lines: list[tuple[int, list[str]]]
) -> Iterator[tuple[int, Row]]:
    for line, cells in lines:
        if any(cells[len(headings) :]):
            raise ValueError(
                f"Line {line} has more cells than there are headings. Write decimals with a "
                "point, and put names that have commas in quotes."
            )
        if any(cells) and cells != headings:
            yield line, {name: cells[place] for place, name in columns.items() if cells[place:]}


def _micrometers(cell: str, unit: str) -> float:
    match = _SIZE.fullmatch(unicodedata.normalize("NFKC", cell))
    number, unit = (match[1], match[2] or unit or "µm") if match else ("", "µm")
    factor = meters_in(unit) / meters_in("µm")
    if factor < 1 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        raise ValueError(f"the comma in {cell!r} may mark thousands. Write it with none.")
    try:
        size = float(number.replace(",", ".")) * factor
    except ValueError:
        size = math.nan
    if not 1e-6 <= size <= 1e12:
        raise ValueError(f"{cell!r}, in {unit}, is no pixel size. Write one like 0.25, or 250 nm.")
    return size


class _Finder:
    """Images by what people call them: a name, a file, or a number that has lost its zeros."""

    def __init__(self, images: Sequence[StudyImage]) -> None:
        self._exact = {_cleaned(image.name): [image] for image in images}
        self._loose: dict[str, list[StudyImage]] = defaultdict(list)
        for image in images:
            path = image.path or Path(image.name)
            ends = ["/".join(path.parts[-count:]) for count in range(1, len(path.parts) + 1)]
            for word in {*map(self._folded, (image.name, stem_of(path), str(path), *ends))}:
                self._loose[word].append(image)

    @staticmethod
    def _folded(word: str) -> str:
        word = PureWindowsPath(_cleaned(word).casefold()).as_posix()
        return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", word)

    def find(self, word: str) -> list[StudyImage]:
        """One image, or the scenes of one file. A path from another computer goes by its end."""
        parts = self._folded(word).split("/")
        ends = (self._loose.get("/".join(parts[start:])) for start in range(len(parts)))
        found = self._exact.get(word) or next(filter(None, ends), [])
        if len({image.path or image.id for image in found}) > 1:
            names = " or ".join(repr(image.name) for image in found)
            raise ValueError(f"{word!r} may be {names}. Give one of those.")
        return found


def _take(row: Row, line: int, unit: str, finder: _Finder, wanted: Wanted) -> bool:
    """Whether the row is of an image. Its first name tells which, and a further one renames it."""
    words = [row[key] for key in _KEYS if row.get(key)] or [row.get("sample", "")]
    found = next(filter(None, map(finder.find, words)), [])
    values: dict[str, str | float] = {n: row[n] for n in ("group", "sample") if row.get(n)}
    if found and not _NOTHING.fullmatch(size := row.get("pixel size", "")):
        values["pixel size"] = _micrometers(size, unit)
    if len(found) == 1 and len(words) > 1:
        values["name"] = words[-1]
    for image in found:
        for what, value in values.items():
            before, where = wanted[image].setdefault(what, (value, line))
            if before != value:
                raise ValueError(f"{image.name!r} has another {what} in line {where}. Keep one.")
    return bool(found)


def _some(words: Sequence[str]) -> str:
    return ", ".join(words[:5]) + f" and {len(words) - 5} more" * (len(words) > 5)


def _read(path: Path, images: Sequence[StudyImage]) -> tuple[Wanted, list[Notice]]:
    rows, unit, others = _rows(_text(path.read_bytes()))
    below = rows[0][1].get("pixel size", "").strip("()[]").partition("/")[0] if rows else ""
    if meters_in(below) > 0:  # a row of units
        rows, unit = rows[1:], below
    finder, strangers = _Finder(images), []
    wanted: Wanted = defaultdict(dict)
    for line, row in rows:
        try:
            if not _take(row, line, unit, finder, wanted):
                strangers.append(
                    f"{next((row[n] for n in _KEYS if row.get(n)), '')!r} (line {line})"
                )
        except ValueError as error:
            raise ValueError(f"Line {line}: {error}") from None
    if len(strangers) == len(rows):
        raise ValueError(
            f"None of its rows names an image of the study. {_some(strangers)}".strip()
        )
    names = [str(wanted.get(one, {}).get("name", [one.name])[0]).casefold() for one in images]
    if len({*names}) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"Two images would be named {twice!r}. Give each its own name.")
    unlisted = [repr(image.name) for image in images if image not in wanted]
    told = (
        (strangers, Notice(f"The study has no image for {_some(strangers)}.")),
        (unlisted, Notice(f"The table says nothing of {_some(unlisted)}.", "note")),
        (others, Notice(f"These columns were not used: {_some(others)}.", "note")),
    )
    return wanted, [notice for some, notice in told if some]


def import_table(path: Path, images: Sequence[StudyImage]) -> list[Notice]:
    """Nothing is changed unless all of the table can be read. An empty cell changes nothing."""
    try:
        wanted, notices = _read(path, images)
    except OSError as error:
        raise system_error("read", path, error) from error
    except (ValueError, csv.Error) as error:
        raise ValueError(f"Cannot import {path}. {error}") from None
    for image, values in wanted.items():
        for what, (value, _) in values.items():
            if isinstance(value, float):
                image.calibrate(value, f"the table {path.name}")
            else:
                image._set(what, value)  # names are checked above, so that two can be swapped
    return notices
