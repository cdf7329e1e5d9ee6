"""The usual jobs, as ordinary recipes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from napari_colorspaces.core.declaration.parameters import brief, nearest
from napari_colorspaces.core.phases.lessons import BLUE_EPOXY
from napari_colorspaces.core.stains.vectors import GLASS
from napari_colorspaces.recipe import Recipe
from napari_colorspaces.recipe.partners import Partner
from napari_colorspaces.recipe.steps import Written, spelled

_TAUGHT = ("samples", "names", "texture")  # which the Select panel sets


class Setting(NamedTuple):
    """A step's parameter that a job asks for."""

    label: str
    step: str


@dataclass(frozen=True)
class Extra:
    """A step that a job can do without, and the parameters by which other steps read it."""

    label: str
    help: str
    step: Written
    read_by: Mapping[str, Written] = field(default_factory=dict)
    is_usual: bool = False

    def is_in(self, steps: Iterable[Written]) -> bool:
        return any(step.get("name") == self.step["name"] for step in steps)

    def added(self, steps: Sequence[Written]) -> list[Written]:
        """First if other steps read it, and otherwise last."""
        first, *rest = (step | self._links(step) for step in self.removed(steps))
        if not self.read_by:
            return [first, *rest, self.step]
        return [self.step, {"image": "input"} | first, *rest]

    def _links(self, step: Written) -> Written:
        """The built-in phases know no further view."""
        return (
            {} if step.get("samples") == BLUE_EPOXY else self.read_by.get(step.get("name", ""), {})
        )

    def removed(self, steps: Sequence[Written]) -> list[Written]:
        return [
            {
                key: step[key]
                for key in step
                if key not in self.read_by.get(step.get("name", ""), ())
            }
            for step in steps
            if step.get("name") != self.step["name"]
        ]


@dataclass(frozen=True)
class UsualJob:
    """A recipe, with what its user is asked.

    Attributes
    ----------
    advice
        What its user is to do while it has only the built-in phases.
    crossed
        What steps get where each image has a partner between crossed polars.
    """

    title: str
    summary: str
    steps: tuple[Written, ...]
    settings: Mapping[str, Setting] = field(default_factory=dict)
    extras: Mapping[str, Extra] = field(default_factory=dict)
    crossed: Mapping[str, Written] = field(default_factory=dict)
    advice: str = ""

    def with_settings(
        self, steps: Sequence[Written], values: Mapping[str, object]
    ) -> list[Written]:
        """The steps, with values for those parameters that the job asks for or starts with."""
        return [
            step
            | {key: values[key] for key in values if self.step_taking(key) == step.get("name", "")}
            for step in steps
        ]

    def step_taking(self, key: str) -> str | None:
        taught = (step["name"] for step in self.steps if key in step and key in _TAUGHT)
        return self.settings[key].step if key in self.settings else next(taught, None)

    def all_extras(self, partner: Partner | None) -> dict[str, Extra]:
        if partner is None or not self.crossed:
            return dict(self.extras)
        view = {"partner": partner.pattern, "of": partner.of}
        align = {"operator": "align", "image": view, "reference": "input", "name": "crossed"}
        help = f"Use each {partner.pattern} as a further view of its {partner.of}."
        return {"crossed": Extra("Crossed polars", help, align, self.crossed, True), **self.extras}


def _step(name: str, operator: str, **parameters: object) -> Written:
    return {"operator": operator, "image": "input", **parameters, "name": name}


def _tissue(reader: str) -> dict[str, Extra]:
    help = "Find the tissue, and cut the regions down to it, so that bare glass does not count."
    step = _step("tissue", "find_tissue")
    return {"tissue": Extra("Only the tissue", help, step, {reader: {"roi": "tissue"}}, True)}


def _phases(table: str) -> tuple[Written, ...]:
    return (
        _step("phases", "classify", samples=BLUE_EPOXY, adapt=True, texture=False),
        _step(table, "measure", labels="phases", names=["pore", "solid"]),
    )


JOBS = {
    "porosity": UsualJob(
        "Porosity",
        "The share of a thin section that is pore, filled with blue epoxy.",
        _phases("porosity"),
    ),
    "grain size": UsualJob(
        "Grain size",
        "Finds the grains of a thin section or a gravel, and gives their sizes and sorting.",
        (
            _step("grains", "find_grains"),
            _step("shapes", "measure", labels="grains", per="object"),
            {"operator": "size_distribution", "kind": "grains", "name": "sizes"},
        ),
        {
            "size": Setting("Size is", "sizes"),
            "border": Setting("Cut grains", "sizes"),
        },
    ),
    "modal analysis": UsualJob(
        "Modal analysis",
        "The share of each mineral, from dabs on one or two sections.",
        _phases("modal"),
        extras={
            "qfl": Extra(
                "Q, F and L",
                "Name the rock by its phases called quartz, feldspar and lithics.",
                {"operator": "qfl", "name": "qfl"},
            )
        },
        crossed={"phases": {"views": ["crossed"]}},
        advice="Press Dab phases, dab and name each mineral, and apply that to the study.",
    ),
    "stained area": UsualJob(
        "Stained area",
        "The share of the tissue in which a stain is denser than a threshold.",
        (
            _step("stained", "select_stain", background=GLASS, skip_grays=True),
            _step("area", "measure", labels="stained", names=["stained"]),
        ),
        {
            "stains": Setting("Stains", "stained"),
            "stain": Setting("Stain", "stained"),
            "above": Setting("Above", "stained"),
        },
        _tissue("area"),
    ),
    "positive cells": UsualJob(
        "Positive cells",
        "Finds the nuclei, and gives the share of cells that are stained, as for Ki-67.",
        (
            _step("nuclei", "find_nuclei"),
            _step("cells", "count_positive", nuclei="nuclei"),
        ),
        {
            "stains": Setting("Stains", "cells"),
            "compartment": Setting("Stained in", "cells"),
            "above": Setting("Above", "cells"),
        },
        _tissue("cells"),
    ),
}


def job_recipe(job: str, **settings: object) -> Recipe:
    """The recipe of one of the Study panel's jobs.

    Parameters
    ----------
    job
        "porosity", "grain size", "modal analysis", "stained area" or "positive cells".
    **settings
        What the panel asks for: `size` and `border` for grains; `stains`, `above` and `tissue`,
        with `stain` for an area and `compartment` for cells. Porosity and modal analysis take
        `samples` from `learn_phases`, their `names`, and `texture`; the latter also `qfl=True`, and
        `crossed=("*_xpl", "*_ppl")` for the names of a further view and of its image.

    Examples
    --------
    >>> [step["operator"] for step in cs.job_recipe("stained area", above=0.25).steps]
    ['find_tissue', 'select_stain', 'measure']
    """
    if (name := spelled(job, JOBS)) is None:
        raise ValueError(f"There is no job {brief(job)}.{nearest(str(job), JOBS)}")
    usual, pair = JOBS[name], settings.get("crossed")
    extras = usual.all_extras(Partner(*pair) if isinstance(pair, tuple | list) else None)
    own = {key: value for key, value in settings.items() if key not in extras}
    if unknown := [key for key in own if not usual.step_taking(key)]:
        known = [*filter(usual.step_taking, (*usual.settings, *_TAUGHT)), *extras]
        raise TypeError(f"The job {name} takes {', '.join(known)}, and not {unknown[0]}.")
    steps = usual.with_settings(usual.steps, own)
    for key, extra in extras.items():
        steps = extra.added(steps) if settings.get(key, extra.is_usual) else steps
    return Recipe(steps)


def job_of(steps: Iterable[Written]) -> str | None:
    """The job whose steps are among these, however they have been set."""
    known = {(step.get("name"), step["operator"]) for step in steps}
    found = (
        n for n, job in JOBS.items() if {(x["name"], x["operator"]) for x in job.steps} <= known
    )
    return next(found, None)


def crossed_partner(names: Iterable[str]) -> Partner | None:
    """The rule that pairs plane and crossed light among these images, if they come in pairs."""
    known = {name.casefold(): name for name in names}
    for name in known.values():
        if (other := known.get(re.sub("ppl", "xpl", name.casefold()))) and other != name:
            return Partner.between(name, other)
    return None
