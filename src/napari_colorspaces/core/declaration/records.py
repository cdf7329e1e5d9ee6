"""How a result was made, as plain data.

A record holds the `operator` and its `parameters`, the `origin` (the name of the picture that the
work began with), and all the `steps` that led to the result, its own last. `found` has facts
about this run. One plane or result of several has its `band`; a component also has its `space`
and `component`, and what is circular its `period`.

A step has an `id`, `operator`, `parameters` and `inputs`, which maps parameters to a link or a
list of links. A link is "input" (the origin), {"step": id, "band": name}, or {"partner": origin}
for another picture of the same field. Parameters that could not be recorded are `unrecorded`.
"""

from __future__ import annotations

import hashlib
import json
from typing import Any, NotRequired, TypedDict

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.images import only
from napari_colorspaces.core.declaration.parameters import Aligned, AlignedList
from napari_colorspaces.core.picture import Picture, Record

Link = str | dict[str, Any]


class RecordedStep(TypedDict):
    id: str
    operator: str
    parameters: dict[str, Plain]
    inputs: dict[str, Link | list[Link]]
    unrecorded: NotRequired[list[str]]


def _origin(picture: Picture) -> str:
    return str(picture.record.get("origin", picture.name))


def _identified(step: RecordedStep) -> RecordedStep:
    """With the id that follows from all else in it."""
    rest = {key: value for key, value in step.items() if key != "id"}
    return step | {"id": hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()[:12]}


class _History:
    """The steps that led to the pictures of one call, as seen from its origin."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.steps: dict[str, RecordedStep] = {}

    def link(self, picture: object, may_be_partner: bool) -> Link | None:
        if not isinstance(picture, Picture):
            return None
        earlier, root = picture.record.get("steps") or [], self._root(_origin(picture))
        if root != "input":
            if not may_be_partner:
                return None
            earlier = self._rerooted(earlier, root)
        self.steps.update((step["id"], step) for step in earlier)
        return {"step": earlier[-1]["id"], "band": picture.record.get("band")} if earlier else root

    def _root(self, origin: str) -> Link:
        return "input" if origin == self.origin else {"partner": origin}

    def _rerooted(self, steps: list[RecordedStep], root: Link) -> list[RecordedStep]:
        """Steps that began with a partner, to which our own origin may have been a partner."""
        moved: dict[str, RecordedStep] = {}

        def seen(link: Any) -> Any:
            if isinstance(link, list):
                return [*map(seen, link)]
            if link == "input":
                return root
            if "partner" in link:
                return self._root(link["partner"])
            return link | {"step": moved[link["step"]]["id"]}

        for step in steps:
            inputs = {name: seen(link) for name, link in step["inputs"].items()}
            moved[step["id"]] = _identified(step | {"inputs": inputs})
        return list(moved.values())


def record_of(call: Call) -> Record:
    """The record of a call that has been planned."""
    lead = call.values[call.grid] if call.grid else call.image
    lead = lead if isinstance(lead, Picture) else call.image
    history = _History(_origin(lead) if isinstance(lead, Picture) else "table")
    links: dict[str, Any] = {call.operator.image_name: history.link(call.image, True)}
    parameters: dict[str, Any] = {}
    values = call.values | call.findings.learned
    for name, declared in call.operator.declared(values).items():
        kind, value = declared.kind, values.get(name)
        if value is None:
            continue
        if isinstance(kind, AlignedList):
            each = kind.by_key(value).values()
            if found := [history.link(only(one), kind.content == "view") for one in each]:
                links[name] = None if None in found else found
        elif (
            isinstance(kind, Aligned) and name not in call.findings.learned and kind.is_image(value)
        ):
            links[name] = history.link(value, False)
        else:
            try:
                parameters[name] = kind.plain(value)
            except TypeError:
                links[name] = None
    if values["white_level"] is not None:
        parameters["white_level"] = values["white_level"]
    inputs = {name: link for name, link in links.items() if link is not None}
    step = RecordedStep(id="", operator=call.operator.name, parameters=parameters, inputs=inputs)
    if unrecorded := [name for name in links if name not in inputs]:
        step["unrecorded"] = unrecorded
    record: Record = {
        "operator": call.operator.name,
        "parameters": parameters,
        "origin": history.origin,
        "steps": [*history.steps.values(), _identified(step)],
    }
    if isinstance(lead, Picture) and "pixel_size_from" in lead.record:
        record["pixel_size_from"] = lead.record["pixel_size_from"]
    if call.operator.revision > 1:
        record["revision"] = call.operator.revision
    return record | ({"found": call.findings.found} if call.findings.found else {})
