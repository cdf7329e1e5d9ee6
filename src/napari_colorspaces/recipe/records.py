"""The steps in a picture's record, in the form that people write."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import REQUIRED
from napari_colorspaces.core.declaration.records import Link, RecordedStep
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.steps import IMAGE, INPUT, RENAMED, Written, unused


def recorded_entries(
    record: Mapping[str, Any], measurement: Mapping[str, Any] | None = None
) -> list[Written]:
    """Entries that are yet to be checked, since a record may come from anyone's file.

    With a `measurement`, the record is that of labels, and the entries go on to measure them: as
    that record says, if it is of these very labels, and otherwise plainly.
    """
    try:
        steps, origin = list(record["steps"]), str(record.get("origin", ""))
        if measurement is not None:
            link = {"step": steps[-1]["id"], "band": record.get("band")}
            done = measurement.get("steps") or []
            if any(link in step["inputs"].values() for step in done):
                steps, origin = done, str(measurement.get("origin", origin))
            else:
                steps.append(_measuring(steps, link))
        return _entries(steps, origin)
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"The record of its steps is damaged, at {error}.") from None


def with_files(
    entries: list[Written], files: Mapping[tuple[int, str], Path | None]
) -> list[Written]:
    """The entries with files, by step and parameter, in place of what was not recorded.

    With None for a file, the step does without.
    """
    filled = [dict(entry) for entry in entries]
    for (at, name), path in files.items():
        if at < len(filled) and name in (gaps := filled[at].get("unrecorded", ())):
            rest = [gap for gap in gaps if gap != name]
            filled[at] |= {"unrecorded": rest} | ({name: {"file": str(path)}} if path else {})
    return filled


def on_channel(entries: list[Written], channel: str) -> list[Written]:
    """The entries with this channel of a file in place of its first."""

    def moved(value: object) -> object:
        if isinstance(value, list):
            return [*map(moved, value)]
        return f"{INPUT}.{channel}" if value == INPUT else value

    first, *rest = entries
    return [{n: moved(v) for n, v in entry.items()} for entry in ({IMAGE: INPUT} | first, *rest)]


def _measuring(steps: list[RecordedStep], labels: Link) -> RecordedStep:
    """A step that measures the labels over the last color image that led to them."""
    known = [(step, operators()[step["operator"]]) for step in reversed(steps)]
    image: Link | list[Link] = INPUT
    parameters: dict[str, Plain] = {}
    for step, operator in known:
        if operator.takes in ("color", "view"):
            image = step["inputs"][operator.image_name]
            parameters = {n: v for n, v in step["parameters"].items() if n == "white_level"}
            break
    (last, maker), *_ = known
    kinds = ((entry.kind, last["parameters"].get(name)) for name, entry in maker.parameters.items())
    names = [name for kind, value in kinds if hasattr(kind, "names") for name in kind.names(value)]
    measure, usual = next((one, one.measuring) for one in operators().values() if one.measuring)
    parameters |= usual(maker.makes, names)
    inputs = {measure.image_name: image, next(iter(measure.parameters)): labels}
    return {"id": "", "operator": measure.name, "parameters": parameters, "inputs": inputs}


def _entries(steps: list[RecordedStep], origin: str) -> list[Written]:
    by_id: dict[str, Written] = {}
    before: dict[bool, object] = {False: INPUT, True: None}  # the last image, and the last table
    tables: list[Written] = []
    for step in steps:
        entry: Written = {"operator": step["operator"]}
        operator = operators().get(step["operator"])
        image_name = operator.image_name if operator else IMAGE
        of_table = bool(operator and operator.takes == "table")
        # A table carries no record, and is the one that was made last.
        gaps = [gap for gap in step.get("unrecorded") or () if not of_table or gap != image_name]
        for name, link in step["inputs"].items():
            if name != image_name or link != before[of_table]:
                links = link if isinstance(link, list) else [link]
                found = [_reference(one, by_id, origin) for one in links]
                key = IMAGE if name == image_name else name
                if None in found:
                    gaps.append(key)
                else:
                    entry[key] = found if isinstance(link, list) else found[0]
        entry |= {RENAMED.get(name, name): value for name, value in step["parameters"].items()}
        if gaps:
            entry["unrecorded"] = gaps
        by_id[step["id"]] = entry
        makes_table = bool(operator and not operator.makes.is_image)
        before[makes_table] = {"step": step["id"], "band": None}
        tables += [entry] * makes_table
    for entry in tables[:-1]:  # only what has a name, or comes last, is among the results
        taken = (other.get("name") for other in by_id.values())
        entry.setdefault("name", unused(entry["operator"], taken))
    return list(by_id.values())


def _reference(link: Any, earlier: dict[str, Written], origin: str) -> str | Written | None:
    """How a step refers to an image, if it can. An earlier step gets a name if it has none."""
    if link == INPUT:
        return INPUT
    if "partner" in link:
        partner = Partner.between(origin, link["partner"])
        return {"partner": partner.pattern, "of": partner.of} if partner else None
    entry = earlier[link["step"]]
    operator = operators().get(entry["operator"])
    if "name" not in entry:
        name = entry["operator"]
        if operator and operator.makes.kind == "components":  # named after their space, if given
            needed = (n for n, one in operator.parameters.items() if one.default is REQUIRED)
            name = entry.get(next(needed, ""), name)
        entry["name"] = unused(name, (other.get("name") for other in earlier.values()))
    if not link["band"]:
        return str(entry["name"])
    if not (operator and operator.makes.named):
        entry["write"] = False  # several float planes, which were only a way to the result
    return f"{entry['name']}.{link['band']}"
