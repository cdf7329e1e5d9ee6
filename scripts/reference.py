"""Print docs/reference/operators.md, from the declarations of the operators and the spaces."""

import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import COMMON, REQUIRED, Declared, Operator, Panel
from napari_colorspaces.core.declaration.products import Product

RESULTS = {
    "color": "a color image",
    "components": "float32 components along the color axis",
    "map": "a float32 map",
    "mask": "a bool mask",
    "phases": "labels, one for each phase",
    "objects": "int32 labels, a number for each object and 0 between",
    "labels": "labels",
    "table": "a pandas table",
    "statistics": "the numbers described below",
}
# Options that many operators have alike are listed once.
SHARED = {
    "luminance options": {
        name: cs.set_luminance.parameters[name] for name in ("method", "mix", "gamut", "weights")
    },
    "shadow options": {
        name: declared
        for name, declared in cs.set_luminance.parameters.items()
        if name.startswith("shadow_")
    },
    "order options": {
        name: cs.closing.parameters[name] for name in ("order", "hue_origin", "step")
    },
}


def shown(default: Any) -> str:
    if default is REQUIRED:
        return "required"
    return f"`{default:.4g}`" if isinstance(default, float) else f"`{default!r}`"


def table(parameters: Mapping[str, Declared]) -> Iterator[str]:
    yield "| parameter | default | values | meaning |\n|---|---|---|---|"
    for name, declared in parameters.items():
        kind = declared.kind
        is_space = set(getattr(kind, "options", ())) == set(cs.SPACES)
        values = "a [space](#spaces)" if is_space else kind.describe()
        cells = (
            shown(declared.default),
            values + (f" ({kind.unit})" if kind.unit else ""),
            kind.help,
        )
        yield f"| `{name}` | {' | '.join(cells)} |".replace("*", r"\*")


def result_of(makes: Product) -> str:
    if makes.wrap:
        return " and ".join(f"`.{band.name}`" for band in makes.bands) + ", float32 maps"
    return RESULTS[makes.marks or makes.kind]


def results(operator: Operator) -> str:
    if not (named := operator.makes.named):
        return result_of(operator.makes)
    parts = "; ".join(f"`.{name}`, {result_of(part)}" for name, part in named.parts.items())
    if named.on_request:
        return (
            f"{result_of(operator.makes)}. With `{named.on_request}=True`, a named tuple: {parts}"
        )
    return f"a named tuple: {parts}"


def prose(docstring: str) -> Iterator[str]:
    """A NumPy docstring as Markdown."""
    text, *sections = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(docstring))
    yield f"{text}\n"
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body}\n```\n"
            continue
        items = re.sub(r"(?m)^(\S.*)\n {4}(?=\S)", r"- `\1`: ", body).replace("\n    ", "\n  ")
        yield f"**{title}**\n\n{items}\n"


def called(name: str, function: Callable[..., object]) -> str:
    signature = inspect.signature(function)
    slots = [
        s.replace(annotation=s.empty) for s in signature.parameters.values() if s.name != "self"
    ]
    return f"`{name}{signature.replace(parameters=slots, return_annotation=signature.empty)}`"


def public(name: str) -> Iterator[str]:
    """A function or a class that is no operator."""
    thing = getattr(cs, name)
    yield f"\n### {name}\n"
    if is_dataclass(thing):
        yield f"`cs.{name}({', '.join(field.name for field in fields(thing))})`\n"
    else:
        yield called(f"cs.{name}", thing) + "\n"
    yield from prose(thing.__doc__)
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        is_member = isinstance(value, property | classmethod | staticmethod) or inspect.isfunction(
            value
        )
        if is_member and value.__doc__ and not member.startswith("_"):
            yield f"#### {name}.{member}\n"
            if not isinstance(value, property):
                yield called(f"{name}.{member}", getattr(thing, member)) + "\n"
            yield from prose(value.__doc__)


def entry(operator: Operator) -> Iterator[str]:
    text, _, example = operator.description.partition("\n\nExamples\n--------\n")
    slots = inspect.signature(operator).parameters.values()
    positional = [
        f"*{s.name}" if s.kind == s.VAR_POSITIONAL else s.name
        for s in slots
        if s.kind < s.KEYWORD_ONLY
    ]
    yield f"\n### {operator.name}\n"
    call = f"cs.{operator.name}({', '.join(positional)}, ...)"
    yield f"`{call}`\n"
    yield from prose(text)
    yield f"- **Takes** {operator.describe_input().partition(', as an')[0]}."
    yield f"- **Result:** {results(operator)}."
    yield from (f"- **Reference:** {one.full}" for one in operator.references)
    yield ""
    own, links = dict(operator.parameters), []
    for title, group in SHARED.items():
        if all(own.get(name) == declared for name, declared in group.items()):
            own = {name: declared for name, declared in own.items() if name not in group}
            links.append(f"the [{title}](#{title.replace(' ', '-')})")
    yield from table(own) if own else ()
    yield from [f"\nIt takes {' and '.join(links)}{' too' if own else ''}."] if links else ()
    yield f"\n```pycon\n{example}\n```"


def page() -> Iterator[str]:
    yield "# Reference\n\n<!-- Made by scripts/docs from the operators' declarations. -->\n"
    yield "Examples assume `import napari_colorspaces as cs` and `import numpy as np`."
    yield "Parameters not shown in a call are keywords."
    yield "An image is an array, a pyramid or a `Picture`."
    yield "Every operator on color or gray images also takes these:\n"
    yield from table(COMMON)
    yield "\n## Pictures, files and recipes"
    for name in sorted(cs._HOMES.keys() - {"SPACES"}):
        yield from public(name)
    for panel in (*get_args(Panel), None):
        yield f"\n## {panel or 'In scripts only'}"
        for operator in operators().values():
            yield from entry(operator) if operator.panel == panel else ()
    for title, group in SHARED.items():
        yield f"\n## {title.capitalize()}\n"
        yield from table(group)
    yield "\n## Spaces\n\n`cs.SPACES[name]` has `components`, `ranges` and `units`.\n"
    yield "| name | space | components and their ranges |\n|---|---|---|"
    for name, space in cs.SPACES.items():
        parts = zip(space.components, space.ranges, space.units, strict=True)
        ranges = ", ".join(
            f"`{part}` {low:g} to {high:g}{unit}" for part, (low, high), unit in parts
        )
        yield f"| `{name}` | {space.title} | {ranges} |"


if __name__ == "__main__":
    sys.stdout.buffer.write("".join(f"{line}\n" for line in page()).encode())
