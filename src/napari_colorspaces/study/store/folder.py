"""A study's folder: small documents that are replaced whole, each change under a lock.

A change reads its document anew, so two writers never undo each other. A file is finished before
a document names it, so a kill or a full disk leaves the study as it was before that change.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeVar, cast

import locket  # type: ignore[import-untyped]
import numpy as np

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.picture import Picture
from napari_colorspaces.io import read, replacing, system_error, write
from napari_colorspaces.io.lazy.opened import remove
from napari_colorspaces.recipe.document import load_steps, yaml_of
from napari_colorspaces.recipe.replay import Icc
from napari_colorspaces.recipe.steps import Step
from napari_colorspaces.recipe.text import MOST_BYTES
from napari_colorspaces.study.store.plan import Plan

VERSION = 1
MODEL = "colorspaces-study"
HIDDEN = ".napari-colorspaces"
"""For locks, and for what a batch knows of its table and report."""
SETTINGS, RECIPE, REGIONS = (f"{MODEL}/{n}" for n in ("study.json", "recipe.yaml", "regions.json"))

_PATIENCE = 60  # seconds; a lock is held for one change
_TRIES = 8

T = TypeVar("T")
What = Literal[
    "images",
    "recipe",
    "details",
    "pixel_size",
    "regions",
    "result",
    "correction",
    "dabs",
    "tables",
    "notes",
    "saved",
]


class Damaged(ValueError):
    """A document that cannot be read. It is left as it is, for its owner to mend."""


@dataclass
class StudySettings:
    """study.json.

    `pixel_size` is a batch's, for the files that state none. `earlier` lists the inputs of a batch
    from before studies that have been taken in.
    """

    format: str = "ome.tif"
    icc: Icc = "keep"
    all_scenes: bool = False
    pixel_size: float | None = None
    notes: dict[str, Plain] = field(default_factory=dict)
    earlier: list[str] = field(default_factory=list)


def newer(folder: Path) -> ValueError:
    return ValueError(
        f"A newer napari-colorspaces wrote into {folder}. Update this one, or use another folder."
    )


def _patiently(action: Callable[[], T]) -> T:
    """Windows refuses a file for the moment in which another thread or program has it."""
    for attempt in range(_TRIES if os.name == "nt" else 0):
        try:
            return action()
        except PermissionError:
            time.sleep(0.002 * 2**attempt)
    return action()


def plain(value: object) -> object:
    """For JSON, of what it does not know."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "__dataclass_fields__"):
        return vars(value)
    raise TypeError(f"Only numbers, text, lists and dictionaries can be saved, not {value!r:.60}.")


class Folder:
    """Names are paths from its root, with slashes.

    An unsaved study has a temporary folder, and holds in memory the pictures that it is given.
    A batch that is finished `accepts_older_methods`, for as long as it is open.
    """

    def __init__(self, root: Path | None) -> None:
        self.is_saved = root is not None
        if root is None:
            root = Path(tempfile.mkdtemp(prefix="colorspaces-"))
            weakref.finalize(self, remove, root)
        self.root = root.resolve()
        self.accepts_older_methods = False
        self.held: dict[str, list[Picture]] = {}
        self.tell: Callable[[What, str | None, str | None], None] = lambda what, image, step: None
        self._parsed: dict[str, tuple[object, object]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Folder, (self.root,)

    @contextmanager
    def locked(self, name: str, patience: float = _PATIENCE, busy: str = "") -> Iterator[bool]:
        """Keep other threads and processes out, and say whether the file system can do that.

        A lock ends with its process.
        """
        path = self.root / HIDDEN / name
        lock = locket.lock_file(path, timeout=patience, retry_period=0.005)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except locket.LockError:
            raise BlockingIOError(
                busy or f"Another program is writing into {self.root}. Wait until it ends."
            ) from None
        except OSError:
            lock = None
        try:
            yield lock is not None
        finally:
            if lock:
                lock.release()

    def cached(self, name: str, parse: Callable[[], T]) -> T:
        """What is made of a file, which is made again when anyone has changed that."""
        try:
            status = os.stat(f"{self.root}/{name}")  # noqa: PTH116, a Path takes five times as long
            stamp: object = status.st_mtime_ns, status.st_size, status.st_ino
        except (FileNotFoundError, NotADirectoryError):
            stamp = None
        if (known := self._parsed.get(name)) is None or known[0] != stamp:
            self._parsed[name] = known = stamp, parse()
        return cast(T, known[1])

    def load(self, name: str, parse: Callable[..., T]) -> T:
        """`parse` of a document's fields, as keywords; of none, if there is no such file."""
        path = self.root / name
        try:
            fields = json.loads(_patiently(path.read_bytes))
            if fields.pop("version") <= VERSION:
                return parse(**fields)
        except (FileNotFoundError, NotADirectoryError):
            return parse()
        except OSError as error:
            raise system_error("read", path, error) from error
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise Damaged(f"{path} is damaged ({error}). Mend it, or bring back a copy.") from None
        raise newer(self.root)

    def read(self, name: str, parse: Callable[..., T]) -> T:
        """As `load`, but shared among callers, who must not change it."""
        return self.cached(name, lambda: self.load(name, parse))

    def save(self, name: str, content: bytes) -> None:
        path = self.place(name)

        def attempt() -> None:
            with replacing(path, folder=False) as (draft, _):
                draft.write_bytes(content)

        _patiently(attempt)
        self._parsed.pop(name, None)

    def write(self, name: str, fields: Mapping[str, object]) -> None:
        """With a line for each field."""
        lines = (
            f' "{key}": {json.dumps(value, default=plain, ensure_ascii=False)}'
            for key, value in {"version": VERSION, **fields}.items()
        )
        # A file's name may hold bytes that are no text. JSON reads their escapes back.
        self.save(name, ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace"))

    @contextmanager
    def changing(self, name: str, kind: Callable[..., T], lock: str = "study") -> Iterator[T]:
        """A document as a dataclass, which is saved if the block changes it."""
        with self.locked(f"locks/{lock}"):
            document = self.load(name, kind)
            before = json.dumps(document, default=plain)
            yield document
            if json.dumps(document, default=plain) != before:
                self.write(name, vars(document))

    def place(self, name: str) -> Path:
        """The path for a file that is about to be written."""
        path = self.root / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise system_error("save", path, error) from error
        return path

    def discard(self, name: str) -> None:
        self.held.pop(name, None)
        self._parsed.pop(name, None)
        remove(self.root / name)

    def keep(self, name: str, pictures: Sequence[Picture]) -> None:
        """Pictures as they are now: whoever gave them may go on painting."""
        if self.is_saved:
            write(self.place(name), pictures)
        else:
            self.held[name] = [
                replace(one, data=one.data.copy()) if isinstance(one.data, np.ndarray) else one
                for one in pictures
            ]

    def pictures(self, name: str) -> list[Picture]:
        return self.held.get(name) or read(self.root / name)

    @property
    def settings(self) -> StudySettings:
        return self.read(SETTINGS, StudySettings)

    @property
    def plan(self) -> Plan:
        path = self.root / RECIPE
        return self.cached(RECIPE, lambda: Plan(load_steps(path) if path.exists() else []))

    @property
    def plan_or_none(self) -> Plan | None:
        """None if the recipe's file has a mistake, which a new recipe mends."""
        try:
            return self.plan
        except ValueError:
            return None

    def save_steps(self, steps: Sequence[Step]) -> None:
        if not steps:
            self.discard(RECIPE)
        elif len(content := yaml_of(steps, self.root / MODEL).encode()) > MOST_BYTES:
            raise ValueError("A study's recipe may be 1 MB at most. Learn from fewer marks.")
        else:
            self.save(RECIPE, content)

    def exists(self) -> bool:
        return (self.root / SETTINGS).is_file()

    def create(self) -> None:
        if not self.exists():
            with self.locked("locks/study"):
                if not self.exists():
                    self.write(SETTINGS, vars(StudySettings()))

    def move_to(self, root: Path, leave: Collection[str]) -> None:
        """Make an unsaved study a saved one. Until all is there, the folder holds no study.

        Of the pictures that it holds, those to `leave` have files of their own.
        """
        entries = [path for path in self.root.iterdir() if path.name not in (HIDDEN, MODEL)]
        for path in (self.root / MODEL, *entries):
            if os.path.lexists(root / path.name):
                raise FileExistsError(f"{root} has a {path.name} already. Choose another folder.")
        for name in self.held.keys() - leave:
            write(self.place(name), self.held[name])
        steps, draft = self.plan.steps, root / f"{MODEL}.part"
        try:
            shutil.copytree(self.root / MODEL, draft, dirs_exist_ok=True)
            if steps:
                (draft / Path(RECIPE).name).write_bytes(yaml_of(steps, draft).encode())
            for path in entries:
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, root / path.name)
            draft.rename(root / MODEL)
        except OSError as error:
            for path in (draft, *(root / path.name for path in entries)):
                remove(path)
            raise system_error("save", root, error) from error
        self.root, self.is_saved = root.resolve(), True
        self.held.clear()
        self._parsed.clear()
