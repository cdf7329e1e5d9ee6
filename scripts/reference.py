"""Print docs/reference.md, from the declarations of the operators and the spaces."""

import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any, get_args

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators
from napari_colorspaces.core.declaration.operator import COMMON, REQUIRED, Declared, Operator, Panel

RESULTS = {
    "color": "a color image",
    "components": "float32 components",
    "map": "float32 maps, with no color axis",
    "labels": "a mask or labels",
    "table": "a pandas table",
    "statistics": "numbers, not an image",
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
    yield f"`{call}` makes {RESULTS[operator.makes.kind]}.\n"
    yield re.sub(r"(?m)^(\w+)\n-+$", r"**\1**\n", text) + "\n"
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
    yield "Parameters not shown in a call are keywords. Every operator also takes these:\n"
    yield from table(COMMON)
    yield "\nFor `read`, `write` and `Picture` see [Files](files.md), for `apply` see"
    yield "[Panels](panels.md), and for `Recipe` see [Scripting](scripting.md)."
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
