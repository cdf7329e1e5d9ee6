"""All operators, found by importing the modules that declare them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from types import MappingProxyType

from napari_colorspaces import core
from napari_colorspaces.core.declaration.operator import DECLARED, Operator


def import_operators() -> list[Operator]:
    """All but one that is still being declared, by their modules and then as they are declared."""
    for module in walk_packages(core.__path__, f"{core.__name__}."):
        import_module(module.name)
    return sorted(DECLARED.values(), key=lambda declared: declared.__module__)


@cache
def operators() -> Mapping[str, Operator]:
    """Every operator by name."""
    return MappingProxyType({declared.name: declared for declared in import_operators()})


def operator_named(name: str) -> Operator | None:
    """One operator, for which a short script need not import all the others."""
    if not name:
        return None
    root, definition = Path(core.__path__[0]), f")\ndef {name}(".encode()
    for path in () if name in DECLARED else root.rglob("*.py"):
        if definition in path.read_bytes().replace(b"\r", b""):
            import_module(".".join([core.__name__, *path.relative_to(root).with_suffix("").parts]))
    return DECLARED.get(name) or operators().get(name)
