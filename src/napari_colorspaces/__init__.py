"""Color spaces, enhancement, morphology, edges and measurement for color images.

Every name is imported on first use, so that importing the package loads neither Qt, napari nor
numba.
"""

from importlib import import_module
from typing import Any

# Operators are not listed: declaring one makes it public.
_HOMES = {
    "Figure": "study.figures",
    "Geometry": "core.picture",
    "Picture": "core.picture",
    "Recipe": "recipe",
    "Regions": "core.regions",
    "SPACES": "core.spaces.registry",
    "Study": "study",
    "apply": "layers.apply",
    "job_recipe": "study.jobs",
    "read": "io",
    "read_regions": "io.outlines",
    "write": "io",
    "write_outlines": "io.outlines",
}


def _catalog() -> Any:
    return import_module(f"{__name__}.core.declaration.catalog")


def __getattr__(name: str) -> Any:
    value: Any
    if name in _HOMES:
        value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    elif name == "__all__":
        value = sorted([*_HOMES, *_catalog().operators()])
    elif name == "__version__":
        value = import_module("importlib.metadata").version("napari-colorspaces")
    elif name.startswith("_") or (value := _catalog().operator_named(name)) is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
