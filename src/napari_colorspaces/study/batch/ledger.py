"""What an output folder remembers: which input each result is of, and what is finished.

Each input has small files of its own, so that an interruption can lose only the work in hand.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import locket  # type: ignore[import-untyped]
import numpy as np

from napari_colorspaces.io import stem_of
from napari_colorspaces.recipe.steps import relative
from napari_colorspaces.study.batch.fingerprint import digest
from napari_colorspaces.study.batch.work import Scene, shortened

FOLDER = ".napari-colorspaces"
_VERSION = 2  # version 1 kept only an input's tables, and did not list its results


@dataclass
class Entry:
    """One input. `work` and `state` say what was finished on it, and are empty until then."""

    stem: str
    source: str
    file: str = ""
    """The input as it was given, for the table."""
    work: str = ""
    state: str = ""
    owned: list[str] = field(default_factory=list)
    """All names that were taken for it, by earlier recipes too, and so may be replaced."""
    results: list[str] | None = None


@contextmanager
def locked(output: Path) -> Iterator[bool]:
    """Keep other batches out, if the file system can. The lock ends with its process."""
    (output / FOLDER).mkdir(parents=True, exist_ok=True)
    lock = locket.lock_file(output / FOLDER / "lock", timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise BlockingIOError(
            f"Another batch is writing into {output}. Wait until it ends, or choose another folder."
        ) from None
    except OSError:
        lock = None
    try:
        yield lock is not None
    finally:
        if lock:
            lock.release()


class Ledger:
    """The entries of an output folder, by the path of their input."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.entries = {entry.source: entry for entry in self._stored()}
        self._stems = {entry.stem.casefold() for entry in self.entries.values()}
        self._present = {path.name.casefold() for path in output.glob("*")}

    def _stored(self) -> Iterator[Entry]:
        for path in sorted((self.output / FOLDER).glob("*.entry.json")):
            fields = self.read(path.name.removesuffix(".json")) or {}
            fields["stem"] = path.name.removesuffix(".entry.json")
            try:
                yield Entry(**fields)
            except TypeError:
                continue  # its input is done again, under a name that spares the old results

    def _source(self, path: Path) -> str:
        # Relative, so that a study's folder can move as a whole.
        return relative(path.resolve(), self.output)

    def made_from(self, paths: Iterable[Path]) -> set[Path]:
        """The results in the folder that are of these inputs."""
        entries = filter(None, (self.entries.get(self._source(path)) for path in paths))
        return {self.output / name for entry in entries for name in entry.owned}

    def retire(self, paths: Iterable[Path]) -> None:
        """Drop the rows of what was once run as an input, and is now read as a part of another."""
        for entry in filter(None, (self.entries.get(self._source(path)) for path in paths)):
            entry.work = ""
            self.save(entry)

    def wrote(self, path: Path) -> bool:
        """Whether this is a table or a report of a batch, or an earlier one that was kept."""
        name = re.sub(r"\.old-\d+", "", path.name)
        return path.parent == self.output and (self.output / FOLDER / f"{name}.json").exists()

    def entry_of(self, path: Path, endings: Iterable[str]) -> Entry:
        """An input's entry. A new one gets a stem that, with these endings, names no other file."""
        source = self._source(path)
        if source not in self.entries:
            stem = next(
                stem
                for stem in _stems(path.resolve().parent.name, stem_of(path), source)
                if stem.casefold() not in self._stems
                and not any(f"{stem}{ending}".casefold() in self._present for ending in endings)
            )
            self._stems.add(stem.casefold())
            self.entries[source] = Entry(stem, source)
        return self.entries[source]

    def save(self, entry: Entry, scenes: list[Scene] | None = None) -> None:
        if scenes is not None:
            arrays: dict[str, Any] = {}

            def apart(value: object) -> object:
                if not isinstance(value, np.ndarray):
                    return str(value)
                arrays[key := str(len(arrays))] = value
                return key

            self.write(f"{entry.stem}.tables", {"scenes": [vars(one) for one in scenes]}, apart)
            self._columns(entry).unlink(missing_ok=True)
            if arrays:
                np.savez(self._columns(entry), **arrays)
        self.write(f"{entry.stem}.entry", asdict(entry))

    def _columns(self, entry: Entry) -> Path:
        """Where long columns lie. The JSON has a key in place of each."""
        return self.output / FOLDER / f"{entry.stem}.columns.npz"

    def scenes_of(self, entry: Entry) -> list[Scene]:
        """What was found in an input; nothing if that can no longer be read."""
        fields = self.read(f"{entry.stem}.tables") or {}
        try:
            scenes = [
                Scene(**one) for one in fields.get("scenes") or [{"tables": fields["tables"]}]
            ]
            for table in (table for scene in scenes for table in scene.tables.values()):
                if any(isinstance(column, str) for column in table.values()):
                    with self._columns(entry).open("rb") as file, np.load(file) as arrays:
                        table |= {name: arrays[key] for name, key in table.items()}
        except (AttributeError, BadZipFile, EOFError, KeyError, OSError, TypeError, ValueError):
            return []
        return scenes

    def read(self, name: str) -> dict[str, Any] | None:
        """None if it is missing or damaged."""
        try:
            fields = dict(json.loads((self.output / FOLDER / f"{name}.json").read_bytes()))
            is_newer = fields.pop("version") > _VERSION
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            return None
        if is_newer:
            raise ValueError(
                f"A newer napari-colorspaces wrote into {self.output}. Update this one, or choose "
                "another output folder."
            )
        return fields

    def write(
        self, name: str, fields: Mapping[str, object], plain: Callable[[object], object] = str
    ) -> None:
        partial = self.output / FOLDER / f"{os.getpid()}.partial"
        partial.write_text(json.dumps({"version": _VERSION, **fields}, default=plain))
        partial.replace(partial.with_name(f"{name}.json"))


def _stems(folder: str, stem: str, source: str) -> Iterator[str]:
    """Names for an input's results, the plainest first."""
    yield from (shortened(stem), shortened(f"{folder}-{stem}"))
    while source := digest(source):
        yield f"{shortened(stem)}-{source[:6]}"
