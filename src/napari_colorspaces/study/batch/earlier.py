"""The folders of batches from before there were studies, taken in with nothing computed again.

Those kept an entry for each input, with one code for all the steps and one for its files. Their
files are read, and left as they are.
"""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from napari_colorspaces.core.measure.tables import plane_columns
from napari_colorspaces.core.tables import COUNT, SHARE, Column, Layout
from napari_colorspaces.recipe.checking import checked_steps
from napari_colorspaces.recipe.tables import Table
from napari_colorspaces.recipe.text import parse
from napari_colorspaces.study.batch.fingerprint import state_of, work_of
from napari_colorspaces.study.store import roster
from napari_colorspaces.study.store.documents import Details, Stored, StoredResults
from napari_colorspaces.study.store.files import size_of
from napari_colorspaces.study.store.folder import HIDDEN, SETTINGS, Folder, StudySettings, newer
from napari_colorspaces.study.store.images import ImageFolder
from napari_colorspaces.study.store.results import save_table
from napari_colorspaces.study.store.standing import Standing
from napari_colorspaces.study.store.tables import StoredTable

VERSION = 2
"""Of the files in the hidden folder. Version 1 did not list an input's results or scenes."""

_ENTRY = ".entry.json"
_RESULT = re.compile(r"(.*)\.([^.]+)\.(ome\.tif|ome\.zarr|png)")
_PIXEL_SIZE = re.compile(r"of ([\d.e+-]+) µm, from the batch's setting")

# Their tables said nothing of themselves. The first of these columns that one has tells its kind.
_LAYOUTS = {
    "grain": Layout("object", ("grain",)),
    "area_fraction": Layout("phase", ("label",), ("area_fraction",), named_by="name"),
    "positive_fraction": Layout("image", (), ("positive_fraction", "cells", "h_score")),
    "D50": Layout("phase", ("by",), ("D50",)),
}
_COLUMNS = {
    "area_fraction": Column("Share", SHARE),
    "positive_fraction": Column("Positive cells", SHARE),
    "cells": Column("Cells", COUNT),
    "h_score": Column("H-score"),
}


@dataclass
class Entry:
    """One input. `work` and `state` are the codes, and are empty if it was not finished."""

    stem: str
    source: str
    file: str = ""
    work: str = ""
    state: str = ""
    owned: list[str] = field(default_factory=list)
    results: list[str] | None = None


def read(root: Path, name: str) -> dict[str, Any] | None:
    """A file of the hidden folder; None if it is missing or damaged."""
    try:
        fields = dict(json.loads((root / HIDDEN / f"{name}.json").read_bytes()))
        is_newer = fields.pop("version") > VERSION
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        return None
    if is_newer:
        raise newer(root)
    return fields


def entries(root: Path, but: frozenset[str] = frozenset()) -> Iterator[Entry]:
    for path in sorted((root / HIDDEN).glob(f"*{_ENTRY}")):
        if (stem := path.name.removesuffix(_ENTRY)) not in but:
            fields = read(root, f"{stem}.entry") or {}
            fields["stem"] = stem
            with suppress(TypeError):  # its input is done again, and spares the old results
                yield Entry(**fields)


def _scenes(root: Path, entry: Entry) -> list[dict[str, Any]]:
    """What was found in an input; nothing if that can no longer be read."""
    fields = (read(root, f"{entry.stem}.tables") if entry.work else None) or {}
    try:
        scenes = fields.get("scenes") or [{"tables": fields["tables"], "results": entry.owned}]
        for table in (table for scene in scenes for table in scene["tables"].values()):
            if any(isinstance(column, str) for column in table.values()):
                path = root / HIDDEN / f"{entry.stem}.columns.npz"
                with path.open("rb") as file, np.load(file) as arrays:
                    table |= {name: arrays[key] for name, key in table.items()}
    except (AttributeError, BadZipFile, EOFError, KeyError, OSError, TypeError, ValueError):
        return []
    return scenes


def _declared(columns: Table) -> StoredTable:
    layout = next((layout for name, layout in _LAYOUTS.items() if name in columns), None)
    if layout is None:
        return StoredTable(columns)
    titles = {name: _COLUMNS.get(name, Column(name)) for name in layout.main}
    layout = replace(layout, keys=(*plane_columns(columns), *layout.keys), columns=titles)
    return StoredTable(columns, attrs={"layout": layout.plain()})


def _results(image: ImageFolder, entry: Entry, scene: dict[str, Any]) -> StoredResults:
    found = StoredResults(notices=[(notice, "note") for notice in scene.get("notices", ())])
    blank = {"earlier": (entry.work, entry.state), "record": {"version": "0.1.0"}}
    for file in scene.get("results", ()):
        if (match := _RESULT.fullmatch(file)) and (size := size_of(image.folder.root / file)):
            found.results[match[2]] = Stored(pictures=file, sizes={file: size}, **blank)  # type: ignore[arg-type]
    for called, columns in scene.get("tables", {}).items():
        name, _, part = called.partition(".")
        stored = found.results.setdefault(name, Stored(**blank))  # type: ignore[arg-type]
        save_table(image, name, part, _declared(columns), stored)
    for stored in [*found.results.values()][-1:]:
        stored.notices = [(flag, "warning") for flag in scene.get("flags", ())]
    return found


def _take(intake: roster.Intake, folder: Folder, entry: Entry, scene: dict[str, Any]) -> None:
    path, name = folder.root / entry.source, scene.get("name", "")
    files = scene.get("results", [])
    stem = next((m[1] for m in map(_RESULT.fullmatch, files) if m), "") if name else entry.stem
    like = Details(scene=name, stem=stem, owned=[*files] if name else entry.owned)
    details = replace(intake.of_file(path.resolve(), like), file=entry.file)
    known = {image.details.scene: image for image in intake.known(path)}
    image = known.get(name) or intake.create(details)
    if not image.results.results:
        folder.write(image.own("results.json"), vars(_results(image, entry, scene)))


def take_in(folder: Folder) -> None:
    """Make images of the entries that are not yet, and take the recipe from the report."""
    if not (found := list(entries(folder.root, frozenset(folder.settings.earlier)))):
        return
    with folder.changing(SETTINGS, StudySettings) as settings:
        intake, sizes = roster.Intake(folder), set()
        for entry in found:
            for scene in _scenes(folder.root, entry) or [{}]:
                _take(intake, folder, entry, scene)
                sizes |= {*_PIXEL_SIZE.findall(scene.get("size", ""))}
        if not settings.earlier and not folder.plan.steps:
            formats = (
                _RESULT.fullmatch(name) for one in found for name in one.results or one.owned
            )
            settings.format = next((match[3] for match in formats if match), settings.format)
            _take_recipe(folder, settings, {entry.work for entry in found}, sizes)
        settings.earlier += [entry.stem for entry in found]
    roster.sort_out_views(folder)
    adopt(folder)


def _take_recipe(folder: Folder, settings: StudySettings, works: set[str], sizes: set[str]) -> None:
    """The batch's options were not kept, but only the right ones give its code."""
    try:
        page = (folder.root / "report.html").read_text("utf-8")
        text = html.unescape(re.findall(r"<pre>(.*?)</pre>", page, re.S)[-1])
        steps = checked_steps(parse(text.encode()), folder.root)
    except (IndexError, OSError, ValueError):  # the first release wrote no report
        return
    folder.save_steps(steps)
    settings.pixel_size = next(map(float, sizes), None)
    formats = (settings.format, "ome.tif", "ome.zarr", "png")
    for format, icc, scenes in product(formats, ("keep", "srgb"), (False, True)):
        tried = StudySettings(format, icc, scenes, settings.pixel_size)  # type: ignore[arg-type]
        if work_of(steps, tried, folder.root) in works:
            settings.format, settings.icc, settings.all_scenes = tried.format, tried.icc, scenes
            return


def adopt(folder: Folder, images: list[ImageFolder] | None = None) -> None:
    """Give keys to the results that are of the study's steps, and of its files as they are."""
    if not folder.settings.earlier or not folder.plan.steps:
        return
    work = work_of(folder.plan.steps, folder.settings, folder.root)
    for image in roster.everyone(folder) if images is None else images:
        waiting = {n: one.earlier for n, one in image.results.results.items() if not one.key}
        if not (codes := next((one for one in waiting.values() if one and one[0] == work), None)):
            continue
        standing = Standing(image, deep=True)
        has_changed = standing.corrections.done or standing.regions or standing.details.calibration
        with suppress(OSError):
            if not has_changed and state_of(standing.files()) == codes[1]:
                _give_keys(standing, [name for name, own in waiting.items() if own == codes])


def _give_keys(standing: Standing, names: list[str]) -> None:
    keys = standing.keys_for(lambda name, step: 1)
    with standing.image.changing_results() as document:
        document.contents = standing.contents
        for name in keys.keys() & names:
            stored = document.results[name]
            stored.key = keys[name]
            if file := stored.pictures:
                stored.handed_out[file] = stored.key, stored.sizes[file]
            if file.endswith(".png"):  # which cannot hold all that later steps need
                stored.pictures, stored.dtypes = "", ["uint8"]
