"""The steps in a picture's record, in the form that people write."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.recipe.steps import IMAGE, INPUT, RENAMED, unused


def recorded_entries(
    record: Mapping[str, Any], measurement: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """Entries that are yet to be checked, since a record may come from anyone's file.

    With a `measurement`, the record is that of a mask or of phases, and the entries go on to
    measure them: as that record says, if it is of these very labels, and otherwise plainly.
    """
    try:
        steps = list(record["steps"])
        if measurement is None:
            return _entries(steps)
        done = measurement.get("steps")
        if done and done[-1]["inputs"].get("labels") == {"step": steps[-1]["id"], "band": None}:
            return _entries(done)
        return _entries([*steps, _measuring(steps[-1])])
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"The record of its steps is damaged, at {error}.") from None


def with_files(
    entries: list[dict[str, Any]], files: Mapping[tuple[int, str], Path]
) -> list[dict[str, Any]]:
    """The entries with files, by step and parameter, in place of what was not recorded."""
    filled = [dict(entry) for entry in entries]
    for (at, name), path in files.items():
        if at < len(filled) and name in (gaps := filled[at].get("unrecorded", ())):
            rest = [gap for gap in gaps if gap != name]
            filled[at] |= {name: {"file": str(path)}, "unrecorded": rest}
    return filled


def _measuring(last: dict[str, Any]) -> dict[str, Any]:
    inputs = {IMAGE: last["inputs"][IMAGE], "labels": {"step": last["id"], "band": None}}
    parameters = {name: v for name, v in last["parameters"].items() if name == "white_level"}
    return {"id": "measure", "operator": "measure", "parameters": parameters, "inputs": inputs}


def _entries(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    by_id: dict[str, dict[str, Any]] = {}
    before: Any = INPUT
    for step in steps:
        entry = {"operator": step["operator"]}
        image_name = getattr(operators().get(step["operator"]), "image_name", IMAGE)
        for name, link in step["inputs"].items():
            if name != image_name or link != before:
                entry[IMAGE if name == image_name else name] = _reference(link, by_id)
        entry |= {RENAMED.get(name, name): value for name, value in step["parameters"].items()}
        if gaps := step.get("unrecorded"):
            entry["unrecorded"] = list(gaps)
        by_id[step["id"]] = entry
        before = {"step": step["id"], "band": None}
    return list(by_id.values())


def _reference(link: Any, earlier: dict[str, dict[str, Any]]) -> str:
    """How a step refers to an earlier one, which gets a name if it has none."""
    if link == INPUT:
        return INPUT
    entry = earlier[link["step"]]
    if "name" not in entry:
        taken = (other.get("name") for other in earlier.values())
        entry["name"] = unused(entry.get("to", entry["operator"]), taken)
    if not link["band"]:
        return str(entry["name"])
    entry["write"] = False  # several float planes, which were only a way to the result
    return f"{entry['name']}.{link['band']}"
