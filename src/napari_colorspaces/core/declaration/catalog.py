"""All operators, found by importing the modules that declare them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from types import MappingProxyType

from napari_colorspaces import core
from napari_colorspaces.core.declaration.operator import DECLARED, Operator


@cache
def operators() -> Mapping[str, Operator]:
    """Every operator by name, in the order of their modules and then of their declaration."""
    for module in walk_packages(core.__path__, f"{core.__name__}."):
        import_module(module.name)
    ordered = sorted(DECLARED.items(), key=lambda entry: entry[1].__module__)
    return MappingProxyType(dict(ordered))
