"""Print the package's `__init__.pyi`, from the declarations of the operators."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import REQUIRED, Declared, Operator
from napari_colorspaces.core.declaration.parameters import Choice
from napari_colorspaces.core.declaration.products import Product

HEAD = """\
# Made by scripts/docs from the operators' declarations.
# An array in memory gives an array in memory. What anything else gives depends on its data.
# mypy: disable-error-code="overload-overlap"
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pandas import DataFrame
"""
ALIASES = {
    "Numbers": "Sequence[float] | NDArray[Any]",
    "Image": "ArrayLike | Indexable | Picture | Sequence[Indexable] | Sequence[Picture]",
    "Space": Choice("", tuple(cs.SPACES)).annotation(),
}
OURS = re.compile(r"(napari_colorspaces(?:\.\w+)*)\.(\w+)")


def named(kind: object) -> str:
    """A type, with our own classes still by their full names."""
    text = inspect.formatannotation(kind).replace("collections.abc.", "").replace("typing.", "")
    text = re.sub(r"numpy\.ndarray\[.*?dtype\[Any\]\]", "NDArray[Any]", text)
    return re.sub(r"[\w.]*\.DataFrame", "DataFrame", text)


def result_of(operator: Operator, makes: Product, in_memory: bool) -> str:
    if not makes.is_image:
        return "DataFrame" if makes.kind == "table" else named(operator.returns)
    scalar = {"bool": "np.bool_", "int32": "np.int32", "float32": "np.float32"}.get(
        str(makes.dtype), "np.integer[Any]" if makes.kind == "labels" else "Any"
    )
    array = f"NDArray[{scalar}]" if in_memory else "Any"
    return f"{named(makes.wrap)}[{array}]" if makes.wrap else array


def type_of(*entries: Declared) -> str:
    options = dict.fromkeys(entry.kind.annotation() for entry in entries)
    text = " | ".join(options) + " | None" * any(entry.default is None for entry in entries)
    text = text.replace(ALIASES["Space"], "Space")
    return re.sub(rf'(?<!")\b({"|".join(ALIASES)})\b(?!")', r"_\1", text)


def further(operator: Operator) -> dict[str, list[Declared]]:
    """All that `**keywords` can stand for, whatever is chosen."""
    found: dict[str, list[Declared]] = {}
    choices = [
        {name: option}
        for name, entry in operator.parameters.items()
        for option in getattr(entry.kind, "options", ())
    ]
    for values in [{}, *choices]:
        with suppress(TypeError):
            for name, entry in operator.declared(values).items():
                if name not in operator.parameters:
                    found.setdefault(name, []).append(entry)
    return found


def slots(operator: Operator, image: str, requested: bool | None) -> Iterator[str]:
    declared, starred = operator.parameters | operator.common, False
    flag = operator.makes.named.on_request if operator.makes.named else None
    yield f"{operator.image_name}: {image}"
    for slot in list(inspect.signature(operator).parameters.values())[1:]:
        if slot.kind == slot.VAR_KEYWORD:
            yield from (f"{n}: {type_of(*each)} = ..." for n, each in further(operator).items())
            continue
        entry = declared[slot.name]
        if slot.kind == slot.KEYWORD_ONLY and not starred:
            yield "*"
        starred |= slot.kind in (slot.KEYWORD_ONLY, slot.VAR_POSITIONAL)
        star = "*" * (slot.kind == slot.VAR_POSITIONAL)
        default = "" if entry.default is REQUIRED else f" = {entry.default!r}"
        if slot.name == flag and requested is not None:
            yield f"{flag}: Literal[{requested}]{'' if requested else default}"
        else:
            yield f"{star}{slot.name}: {type_of(entry)}{default}"


def forms(operator: Operator) -> Iterator[tuple[str, bool | None, str]]:
    """The image's type, whether the further results are asked for, and what is then returned."""
    makes, image = operator.makes, "DataFrame" if operator.takes == "table" else "_Image"
    if makes.named and not makes.named.on_request:
        yield image, None, named(makes.named.wrap)
        return
    plain = False if makes.named else None
    if makes.is_image:
        yield "NDArray[Any]", plain, result_of(operator, makes, True)
    if makes.named:
        yield image, True, named(makes.named.wrap)
    yield image, None, result_of(operator, makes, False)


def functions(operator: Operator) -> Iterator[str]:
    overloads = list(forms(operator))
    for at, (image, requested, result) in enumerate(overloads):
        head = f"def {operator.name}({', '.join(slots(operator, image, requested))}) -> {result}:"
        text = textwrap.indent(f'r"""{operator.__doc__}\n"""', "    ")
        yield "@overload\n" * (len(overloads) > 1) + (f"{head} ..." if at else f"{head}\n{text}")
    yield ""


def stub() -> str:
    body = "\n".join(line for operator in operators().values() for line in functions(operator))
    used = {"napari_colorspaces.core.arrays import Indexable"}
    used |= {f"{module} import {name}" for module, name in OURS.findall(body)}
    used |= {f"napari_colorspaces.{home} import {n} as {n}" for n, home in cs._HOMES.items()}
    lines = [
        HEAD,
        *(f"from {line}" for line in sorted(used)),
        "",
        *(f"_{name}: TypeAlias = {meaning}" for name, meaning in ALIASES.items()),
        "",
        f"__all__ = {cs.__all__}",
        "__version__: str",
        "",
        OURS.sub(r"\2", body),
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(stub().encode())
