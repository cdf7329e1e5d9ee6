"""A recipe as a Python script to read, change and run."""

from __future__ import annotations

import keyword
import re
from collections.abc import Sequence
from pprint import pformat
from textwrap import indent

from napari_colorspaces.io.outlines import SUFFIXES
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.steps import (
    IMAGE,
    STEM,
    File,
    Link,
    Pointer,
    Step,
    mapped,
    partners_of,
    unused,
)

_RESERVED = ("cs", "step", "path", "images", "image", "pairs", "partners", *keyword.kwlist)
_WIDTH = 92

# Only `repr` of users' text, and names made of ASCII letters and digits, go into this.
_SCRIPT = '''"""A napari-colorspaces recipe. Run it as: python SCRIPT IMAGE... --output FOLDER"""

import argparse
from pathlib import Path

import napari_colorspaces as cs

step = cs.Recipe.step


def process(path):
    """The results for one file, by name."""
{body}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="+", type=Path)
    parser.add_argument("--output", required=True, type=Path, help="gets a folder for each image")
    arguments = parser.parse_args()
    for path in arguments.images:
        folder = arguments.output / f"{{path.stem}} results"
        if folder.exists():
            parser.error(f"{{folder}} exists already; choose another --output")
        cs.Recipe.write_results(process(path), folder)
        print(folder)


if __name__ == "__main__":
    main()
'''


class _Code(str):
    """Stays as it is in the `repr` of a list."""

    def __repr__(self) -> str:
        return str(self)


def script_of(steps: Sequence[Step]) -> str:
    """Every parameter is spelled out, so that the script does not depend on the defaults."""
    variables: list[str] = []
    partners = {partner: f"partners[{at}]" for at, partner in enumerate(partners_of(steps))}
    lines = ["images = cs.read(path)", "image = images[0]"]
    if partners:
        pairs = [f"cs.Recipe.pair(path, {one.pattern!r}, of={one.of!r})" for one in partners]
        lines[1:] = [_wrapped("pairs = [", pairs, "]")]
        lines += ["image, partners = pairs[0][0], [partner for _, partner in pairs]"]

    def code(pointer: Pointer) -> _Code:
        return _Code(
            partners[pointer] if isinstance(pointer, Partner) else _image(pointer, variables)
        )

    for step in steps:
        if step.unrecorded:
            missing = f"The {' and '.join(step.unrecorded)} of the next step could not be recorded."
            lines.append(f"raise SystemExit({missing + ' Give it, and delete this line.'!r})")
        images = {name: repr(mapped(code, given)) for name, given in step.images.items()}
        arguments = [f"cs.{step.operator.name}", images.pop(IMAGE)]
        values = {name: pformat(value, compact=True) for name, value in step.values.items()}
        arguments += [f"{name}={value}" for name, value in (images | values).items()]
        variables.append(_variable(step.name or step.operator.name, variables))
        lines.append(_wrapped(f"{variables[-1]} = step(", arguments, ")"))
    results = [f"{s.result!r}: {v}" for s, v in zip(steps, variables, strict=True) if s.result]
    lines.append(_wrapped("return {", results, "}"))
    return _SCRIPT.format(body=indent("\n".join(lines), "    "))


def _variable(name: str, taken: list[str]) -> str:
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    return unused(plain if plain[:1].isalpha() else f"result_{plain}", [*_RESERVED, *taken])


def _image(image: Link | File, variables: list[str]) -> str:
    if isinstance(image, File):
        fill = f".replace({STEM!r}, Path(path).stem.removesuffix('.ome'))" * (STEM in image.path)
        if image.path.lower().endswith(tuple(SUFFIXES)):
            return f"cs.read_regions({image.path!r}{fill})"
        return f"cs.read({image.path!r}{fill})[0]"
    if image.step is not None:
        return variables[image.step] + (f"[{image.band!r}]" if image.band else "")
    if image.band is None or image.band.isdecimal():
        return f"images[{int(image.band) - 1}]" if image.band else "image"
    return f"{{i.record.get('band', i.name): i for i in images}}[{image.band!r}]"


def _wrapped(opening: str, items: list[str], closing: str) -> str:
    line = f"{opening}{', '.join(items)}{closing}"
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    return "\n".join([opening, *(indent(f"{item},", "    ") for item in items), closing])
