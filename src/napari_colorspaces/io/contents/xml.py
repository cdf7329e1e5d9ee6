"""The XML that files carry."""

from __future__ import annotations

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from napari_colorspaces.io.errors import Unreadable


def parse_xml(text: str | None) -> Element:
    """Its root. XML that is not well formed says nothing."""
    if "<!ENTITY" in (text or ""):
        raise Unreadable("its XML defines entities, which an image has no use for")
    try:
        return ElementTree.fromstring(text or "")
    except ElementTree.ParseError:
        return Element("nothing")
