"""The operator declaration, from which the public function and all else is derived."""

from __future__ import annotations

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_type_hints

from napari_colorspaces.core.arrays import Plain
from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.citations import Citation
from napari_colorspaces.core.declaration.images import Content
from napari_colorspaces.core.declaration.parameters import (
    Aligned,
    AlignedList,
    Number,
    Options,
    Parameter,
    nearest,
)
from napari_colorspaces.core.declaration.products import Product

Panel = Literal[
    "Color space", "Enhance", "Morphology", "Edges", "Select", "Grains", "Cells", "Measure", "Count"
]
Takes = Literal["color", "view", "gray", "labels", "any", "table"]
Further = Callable[[Mapping[str, Any]], dict[str, "Declared"]]
Measuring = Callable[[Product, Sequence[str]], dict[str, Plain]]
"""Gives the values for labels of some kind, whose phases have these names."""
REQUIRED: Any = inspect.Parameter.empty
_UNLOADED = {"DataFrame": type("DataFrame", (), {})}  # named in types, and slow to import

DECLARED: dict[str, Operator] = {}


@dataclass(frozen=True)
class Declared:
    """One parameter of an operator. None is a valid value if it is the default."""

    kind: Parameter
    default: Any = None
    type: object = field(default=None, compare=False)
    """As the operator gets it."""

    @cached_property
    def usual(self) -> Any:
        """The default, in normal form."""
        return None if self.default is None else self.kind.check("default", self.default)


COMMON = {
    "white_level": Declared(
        Number("The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.", 1e-30)
    ),
    "channel_axis": Declared(Number("The axis that holds the channels.", integer=True), -1),
}


class Operator:
    """A public function on images, made from a function that plans a `Job`.

    Attributes
    ----------
    parameters
        All but the image and those in `COMMON`, in order, with shared options spread out.
    common
        Those of `COMMON` that it takes: none, unless its image has a white level.

    The others are as `operator` describes them.
    """

    def __init__(
        self,
        plan: Callable[..., object],
        makes: Product,
        panel: Panel | None,
        title: str | None,
        takes: Takes,
        further: Further | None,
        space_parameter: str | None,
        parts: tuple[str, ...],
        full_size: bool,
        references: tuple[Citation, ...],
        revision: int,
        method: str,
        measuring: Measuring | None,
    ) -> None:
        self.name = self.__name__ = self.__qualname__ = plan.__name__
        self.__module__ = plan.__module__
        self.title = title or self.name.replace("_", " ").capitalize()
        self.makes = makes
        self.panel = panel
        self.takes = takes
        self.space_parameter = space_parameter
        self.parts = parts
        self.full_size = full_size
        self.references = references
        self.revision = revision
        self.method = method
        self.measuring = measuring
        self.common = {} if takes in ("labels", "any", "table") else COMMON
        self.description = inspect.cleandoc(plan.__doc__ or "")
        self.parameters: dict[str, Declared] = {}
        self._plan = plan
        self._further = further
        self._groups: dict[str, Any] = {}
        self._variadic: str | None = None
        self.__signature__ = self._read_signature()
        slots = self.__signature__.parameters.values()
        self._positional = [slot.name for slot in slots if slot.kind == slot.POSITIONAL_OR_KEYWORD]
        self.image_name = next(iter(self.__signature__.parameters))
        self.__doc__ = self._docstring()
        self._views = [
            name
            for name, entry in self.parameters.items()
            if isinstance(entry.kind, AlignedList) and entry.kind.content == "view"
        ]

    def _read_signature(self) -> inspect.Signature:
        slot = inspect.Parameter
        hints = get_type_hints(self._plan, localns=_UNLOADED, include_extras=True)
        self.returns = hints.get("return")
        image, *others = inspect.signature(self._plan).parameters.values()
        slots = [slot(image.name, slot.POSITIONAL_OR_KEYWORD)]
        for given in (other for other in others if other.kind != slot.VAR_KEYWORD):
            hint = hints[given.name]
            entries = [(given.name, given.kind, given.default, hint)]
            if isinstance(hint, type) and issubclass(hint, Options):
                group = self._groups[given.name] = hint
                of_fields = get_type_hints(group, include_extras=True)
                fields = dataclasses.fields(self._groups[given.name])
                entries = [
                    (f.name, slot.KEYWORD_ONLY, f.default, of_fields[f.name]) for f in fields
                ]
            for name, kind, default, annotated in entries:
                self.parameters[name] = Declared(
                    annotated.__metadata__[0], default, annotated.__origin__
                )
                slots.append(slot(name, kind, default=default))
                if kind == slot.VAR_POSITIONAL:
                    self._variadic = name
        slots += [
            slot(name, slot.KEYWORD_ONLY, default=d.default) for name, d in self.common.items()
        ]
        slots += [slot(p.name, p.kind) for p in others if p.kind == slot.VAR_KEYWORD]
        return inspect.Signature(slots)

    def _docstring(self) -> str:
        text, heading, examples = self.description.partition("\n\nExamples\n")
        entries = [f"{self.image_name} : {self.describe_input()}"]
        for name, declared in {**self.parameters, **self.common}.items():
            kind = declared.kind
            unit = f", in {kind.unit}" if kind.unit else ""
            explained = textwrap.indent(textwrap.fill(kind.help, 84), "    ")
            entries.append(f"{name} : {kind.describe()}{unit}\n{explained}")
        if self.references:
            cited = (
                textwrap.fill(f"- {one.full}", 88, subsequent_indent="  ")
                for one in self.references
            )
            entries += ["", "References", "----------", *cited]
        return "\n".join([text, "", "Parameters", "----------", *entries]) + heading + examples

    def describe_input(self) -> str:
        if self.takes == "table":
            return "a pandas table"
        return f"{Aligned('', self.takes).describe()}, as an array, a pyramid or a Picture"

    def space_of(self, values: Mapping[str, Any]) -> str:
        """The space that its images are in, with these values."""
        return str(values.get(self.space_parameter, "rgb")) if self.space_parameter else "rgb"

    def content(self, values: Mapping[str, Any]) -> Content:
        """What its image must hold. With further views, a gray one will do for color."""
        if self.takes == "table":
            raise TypeError(f"{self.name} takes a table, not an image.")
        has_views = any(len(values.get(name) or ()) for name in self._views)
        return "view" if has_views and self.takes == "color" else self.takes

    def results(self, values: Mapping[str, Any]) -> Mapping[str, Product]:
        """What it makes with these values, by name; "" names an only result."""
        named = self.makes.named
        if named and (named.on_request is None or values.get(named.on_request)):
            return named.parts
        return {"": self.makes}

    def declared(self, values: Mapping[str, Any]) -> dict[str, Declared]:
        """The parameters, and the further ones that these values bring (a space's components)."""
        if self._further is None:
            return self.parameters
        known = {name: value for name, value in values.items() if name in self.parameters}
        return {**self.parameters, **self._further(self._checked(self.parameters, known))}

    def check(
        self, values: Mapping[str, Any], declared: dict[str, Declared] | None = None
    ) -> dict[str, Any]:
        """Every parameter's value, in normal form. Looks at no pixels."""
        declared = self.declared(values) if declared is None else declared
        return {"white_level": None, "channel_axis": -1} | self._checked(
            declared | self.common, values
        )

    def _checked(self, declared: dict[str, Declared], values: Mapping[str, Any]) -> dict[str, Any]:
        for name in values:
            if name not in declared:
                hint = nearest(name, declared) or f" It takes {', '.join(declared)}."
                raise TypeError(f"{self.name} has no parameter {name!r}.{hint}")
        checked = {}
        for name, entry in declared.items():
            value = values.get(name, entry.default)
            if value is REQUIRED or (value is None and entry.default is REQUIRED):
                raise TypeError(f"{self.name} needs {name}: {entry.kind.describe()}.")
            checked[name] = entry.usual if value is entry.default else entry.kind.check(name, value)
        return checked

    def plan(self, source: Any, values: Mapping[str, Any]) -> Any:
        """The job for a `Source`, from checked values; or the table that the operator makes."""
        keywords = {name: value for name, value in values.items() if name not in COMMON}
        for name, group in self._groups.items():
            keywords[name] = group(**{key: keywords.pop(key) for key in group.__dataclass_fields__})
        variadic = keywords.pop(self._variadic) if self._variadic else ()
        return self._plan(source, *variadic, **keywords)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        values = dict(zip(self._positional, arguments, strict=False))
        if rest := arguments[len(values) :]:
            if not self._variadic:
                raise TypeError(f"Give {self.name}'s options by name: {self!r}")
            values[self._variadic] = rest
        if twice := values.keys() & keywords.keys():
            raise TypeError(f"{self.name} was given {twice.pop()} twice.")
        values.update(keywords)
        if self.image_name not in values:
            raise TypeError(f"{self.name} needs an image as its first argument.")
        return Call(self, values.pop(self.image_name), values).result()

    def __repr__(self) -> str:
        return f"<operator {self.name}{self.__signature__}>"

    def __reduce__(self) -> str:
        return str(self.name)


def operator(
    makes: Product,
    panel: Panel | None,
    *,
    title: str | None = None,
    takes: Takes = "color",
    further: Further | None = None,
    space: str | None = None,
    parts: tuple[str, ...] = (),
    full_size: bool = False,
    references: tuple[Citation, ...] = (),
    revision: int = 1,
    method: str = "",
    measuring: Measuring | None = None,
) -> Callable[[Callable[..., object]], Operator]:
    """Declare an operator: a function of a `Source` and annotated parameters that gives a `Job`.

    `further` gives, from the values of the named parameters, those that `**keywords` stands for.
    `space` is the parameter that names the space of its images, which is otherwise RGB. `parts`
    are the parameters that, after the image, take the components of one picture. With `full_size`,
    a pyramid's coarser levels are picked from the finest result, so objects keep their numbers.
    `revision` goes up whenever the same call gives another result, which makes a study's stale.
    `method` says what it did, as a clause in the past tense for a paper's methods. The operator
    that measures labels when nobody says how has `measuring`.
    """

    def declare(plan: Callable[..., object]) -> Operator:
        DECLARED[plan.__name__] = Operator(
            plan,
            makes,
            panel,
            title,
            takes,
            further,
            space,
            parts,
            full_size,
            references,
            revision,
            method,
            measuring,
        )
        return DECLARED[plan.__name__]

    return declare
