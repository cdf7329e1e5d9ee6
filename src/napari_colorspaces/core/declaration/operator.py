"""The operator declaration, from which the public function and all else is derived."""

from __future__ import annotations

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_type_hints

from napari_colorspaces.core.declaration.call import Call
from napari_colorspaces.core.declaration.parameters import Number, Options, Parameter, nearest
from napari_colorspaces.core.declaration.products import Product

Panel = Literal["Color space", "Enhance", "Morphology", "Edges", "Select", "Measure"]
REQUIRED: Any = inspect.Parameter.empty
DECLARED: dict[str, Operator] = {}


@dataclass(frozen=True)
class Declared:
    """One parameter of an operator. None is a valid value if it is the default."""

    kind: Parameter
    default: Any = None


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
    """

    def __init__(
        self,
        plan: Callable[..., Any],
        makes: Product,
        panel: Panel | None,
        title: str | None,
        takes: Literal["color", "gray"],
        further: Callable[[Mapping[str, Any]], dict[str, Declared]] | None,
    ) -> None:
        self.name = self.__name__ = self.__qualname__ = plan.__name__
        self.__module__ = plan.__module__
        self.title = title or self.name.replace("_", " ").capitalize()
        self.makes = makes
        self.panel = panel
        self.takes = takes
        self.description = inspect.cleandoc(plan.__doc__ or "")
        self.parameters: dict[str, Declared] = {}
        self._plan = plan
        self._further = further
        self._groups: dict[str, Any] = {}
        self._variadic: str | None = None
        self.__signature__ = self._read_signature()
        self.image_name = next(iter(self.__signature__.parameters))
        self.__doc__ = self._docstring()

    def _read_signature(self) -> inspect.Signature:
        slot = inspect.Parameter
        hints = get_type_hints(self._plan, include_extras=True)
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
                self.parameters[name] = Declared(annotated.__metadata__[0], default)
                slots.append(slot(name, kind, default=default))
                if kind == slot.VAR_POSITIONAL:
                    self._variadic = name
        slots += [slot(name, slot.KEYWORD_ONLY, default=d.default) for name, d in COMMON.items()]
        slots += [slot(p.name, p.kind) for p in others if p.kind == slot.VAR_KEYWORD]
        return inspect.Signature(slots)

    def _docstring(self) -> str:
        text, heading, examples = self.description.partition("\n\nExamples\n")
        entries = [f"{self.image_name} : a {self.takes} image, as an array, a pyramid or a Picture"]
        for name, declared in {**self.parameters, **COMMON}.items():
            kind = declared.kind
            unit = f", in {kind.unit}" if kind.unit else ""
            explained = textwrap.indent(textwrap.fill(kind.help, 84), "    ")
            entries.append(f"{name} : {kind.describe()}{unit}\n{explained}")
        return "\n".join([text, "", "Parameters", "----------", *entries]) + heading + examples

    def declared(self, values: Mapping[str, Any]) -> dict[str, Declared]:
        """The parameters, and the further ones that these values bring (a space's components)."""
        if self._further is None:
            return self.parameters
        known = {name: value for name, value in values.items() if name in self.parameters}
        return {**self.parameters, **self._further(self._checked(self.parameters, known))}

    def check(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value, in normal form. Looks at no pixels."""
        return self._checked({**self.declared(values), **COMMON}, values)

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
            unset = value is None and entry.default is None
            checked[name] = None if unset else entry.kind.check(name, value)
        return checked

    def plan(self, source: Any, values: Mapping[str, Any]) -> Any:
        """The job for a `Source`, from checked values; or the table that the operator makes."""
        keywords = {name: value for name, value in values.items() if name not in COMMON}
        for name, group in self._groups.items():
            keywords[name] = group(
                **{f.name: keywords.pop(f.name) for f in dataclasses.fields(group)}
            )
        variadic = keywords.pop(self._variadic) if self._variadic else ()
        return self._plan(source, *variadic, **keywords)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            values = dict(self.__signature__.bind_partial(*arguments).arguments)
        except TypeError:
            raise TypeError(f"Give {self.name}'s options by name: {self!r}") from None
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
    takes: Literal["color", "gray"] = "color",
    further: Callable[[Mapping[str, Any]], dict[str, Declared]] | None = None,
) -> Callable[[Callable[..., Any]], Operator]:
    """Declare an operator: a function of a `Source` and annotated parameters that gives a `Job`.

    `further` gives, from the values of the named parameters, those that `**keywords` stands for.
    """

    def declare(plan: Callable[..., Any]) -> Operator:
        DECLARED[plan.__name__] = Operator(plan, makes, panel, title, takes, further)
        return DECLARED[plan.__name__]

    return declare
