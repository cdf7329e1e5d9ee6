"""HTML as a tree, so that no name or message can become markup."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from napari_colorspaces.study.figures.sheet import printable

Content = Element | str | None
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def tag(name: str, /, *children: Content, **attributes: str) -> Element:
    """`tag("p.note", "text")`: a name with its classes, and what it holds."""
    name, *classes = name.split(".")
    fields = {key: text if key == "src" else printable(text) for key, text in attributes.items()}
    element = Element(name, fields | ({"class": " ".join(classes)} if classes else {}))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def grid(headings: Sequence[Content], rows: Iterable[Sequence[Content]], names: int) -> Element:
    """A table whose first few columns hold `names`, and the rest numbers."""

    def line(kind: str, cells: Sequence[Content]) -> Element:
        return tag("tr", *(tag(kind + ".name" * (at < names), c) for at, c in enumerate(cells)))

    body = tag("tbody", *(line("td", cells) for cells in rows))
    return tag("div.wide", tag("table", tag("thead", line("th", headings)), body))


def address(kind: str, content: bytes) -> str:
    """One that holds its own picture."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def document(title: str, *body: Content) -> bytes:
    """One file, with no script and no address outside itself."""
    style = Element("style")
    style.text = files(__package__).joinpath("page.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("title", title),
        style,
    )
    page = tostring(tag("html", head, tag("body", *body), lang="en"), "unicode", method="html")
    return f"<!doctype html>\n{page}\n".encode()
