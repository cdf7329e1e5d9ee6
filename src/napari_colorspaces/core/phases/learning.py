"""From dabs or a model to what one image is classified by."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from napari_colorspaces.core.arrays import Array
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.source import Source
from napari_colorspaces.core.phases.adapting import (
    adapted,
    lamp_change,
    light_of,
    misfit,
    was_dabbed,
)
from napari_colorspaces.core.phases.centers import Cloud
from napari_colorspaces.core.phases.colors import learn_colors
from napari_colorspaces.core.phases.correcting import (
    confusion,
    corrected,
    recolored,
    stands_apart,
    unclearness,
)
from napari_colorspaces.core.phases.epoxy import fitted_epoxy
from napari_colorspaces.core.phases.grid import PointGrid
from napari_colorspaces.core.phases.lessons import (
    BLUE_EPOXY,
    EPOXY,
    MOST_PHASES,
    Learned,
    PhaseModel,
    Points,
    filled,
    model_in,
)
from napari_colorspaces.core.phases.surroundings import relit
from napari_colorspaces.core.phases.texture import (
    TextureClassifier,
    cells_in,
    learn_textures,
    sampled_textures,
)
from napari_colorspaces.core.select.samples import sampled_colors

_CONFUSED = 0.2  # the share of a phase's dabs that may look like another, unremarked
_PAINTED = 0.03  # of the image, unremarked
_UNFAMILIAR = 1.3  # times as unlike the examples as the image that they are from


class TooFewPhases(ValueError):
    """The samples do not yet mark two phases."""


def _require_two(sampled: Mapping[int, object]) -> None:
    if len(sampled) < 2:
        marked = f"only phase {min(sampled)}" if sampled else "no pixel"
        raise TooFewPhases(
            f"The samples mark {marked}, and at least two phases are needed. Dab each phase with "
            "its own label: the pores with 1, say, and everything else with 2."
        )


def _distinct(model: PhaseModel, before: PhaseModel, clouds: Mapping[int, Cloud]) -> frozenset[int]:
    """The phases that color settles. Only a new phase can unsettle one, not a correcting dab."""
    new = {label: cloud for label, cloud in clouds.items() if label not in before.colors}
    old = {label: (rows, np.ones(len(rows))) for label, rows in before.colors.items()}
    kept = {label for label in before.distinct if stands_apart(label, new, model.colors)}
    return frozenset(kept | {a for a in new if stands_apart(a, new | old, model.colors)})


class Learner:
    """An image with its views, at full size whichever level is being planned."""

    def __init__(self, image: Source, views: Sequence[Raster], texture: bool, adapt: bool) -> None:
        self._image = image.full
        self._views = [view.full for view in views]
        self._rasters = [image.levels[0], *self._views]
        self._texture = texture
        self._adapt = adapt

    @cached_property
    def _grid(self) -> PointGrid:
        return PointGrid.of(self._rasters)

    @cached_property
    def _cells(self) -> Array:
        return cells_in(self._grid.windows(self._rasters))

    def _opened(self, learned: Learned | str, name: str) -> PhaseModel:
        model = model_in(learned, name)
        if model.views != len(self._views):
            raise ValueError(
                f"The phases in {name} were learned with {model.views} further views, but "
                f"{len(self._views)} were given. Give the same kinds of view in the same order, or "
                "learn the phases again."
            )
        if self._texture and not model.textures:
            raise ValueError(
                f"The phases in {name} were learned by color alone. Turn texture off, or learn "
                "them again with it."
            )
        return model

    def _distance(self, textures: Points) -> float:
        return TextureClassifier(textures).distance(self._cells)

    def _epoxy(self, is_judged: bool) -> PhaseModel:
        model, doubt = fitted_epoxy(self._grid)
        if is_judged and doubt:
            self._image.notice(doubt)
        if is_judged and (share := self._grid.is_paint.mean()) > _PAINTED:
            self._image.notice(
                f"About {share:.0%} of the image is a caption, a frame or a field stop, and counts "
                "as solid or, if it is blue, as pore. Leave it out, or draw a region."
            )
        return model

    def _fitted(self, model: PhaseModel, adapt: bool, is_judged: bool) -> PhaseModel:
        """The model as it serves here. If `is_judged`, a bad fit gets a notice."""
        if not (adapt or is_judged):
            return model
        if not (grid := self._grid).real.any() or was_dabbed(model, grid):
            return model
        if model is EPOXY:
            return self._epoxy(is_judged)
        gains, doubt = lamp_change(model, grid), None
        if adapt and model.textures:
            lit = {label: relit(rows, gains) for label, rows in model.textures.items()}
            model = replace(model, textures=min(model.textures, lit, key=self._distance))
        if model.textures:
            grid, gains = grid.first, gains[:3]
        if colors := model.by_color:
            fitted = adapted(colors, gains, grid)
            model = recolored(model, fitted) if adapt else model
            doubt = misfit(colors, fitted, adapt, grid) if is_judged else None
        elif adapt:
            model = replace(model, colors={a: rows * gains for a, rows in model.colors.items()})
        usual = _UNFAMILIAR * max(model.distance, 0.3)  # less does no harm
        if is_judged and model.by_texture and self._distance(model.by_texture) > usual:
            doubt = (
                "Most of the image looks unlike any dab that the phases were learned from, so "
                "their shares are uncertain. Dab each phase on it."
            )
        if doubt:
            self._image.notice(doubt)
        return model

    def apply(self, learned: Learned | str, is_own: bool) -> PhaseModel:
        """The model as it serves here; `is_own` if it was learned from this image alone."""
        model = self._opened(learned, "samples")
        adapt = self._adapt or learned == BLUE_EPOXY
        return model if is_own else self._fitted(model, adapt, adapt or self._image.shows_notices)

    def learn(self, samples: Raster, earlier: Learned | str | None) -> Learned | str:
        """The model of the dabs, added to an earlier one as that serves here."""
        before = PhaseModel({}) if earlier is None else self._opened(earlier, "earlier")
        texture = self._texture or bool(before.textures)
        adapt = self._adapt or earlier == BLUE_EPOXY
        sampled = sampled_colors(self._image, samples.full, self._views)
        if len(sampled) > MOST_PHASES:
            raise ValueError(
                f"The samples have {len(sampled):,} labels, and at most {MOST_PHASES} are taken "
                "for phases. If they are numbered grains, give them as grains or to "
                "classify_objects, and dab each phase with one label."
            )
        if earlier is None:
            _require_two(sampled)
        elif not sampled:
            return earlier
        else:
            before = self._fitted(before, adapt, is_judged=False)
        if adapt or (earlier is None and (texture or self._views)):
            before = replace(before, light=self._grid.light, mean=self._grid.mean)
        width = 3 if texture else None
        colors = filled({a: cloud[0][:, :width] for a, cloud in sampled.items()}, before.colors)
        clouds = {label: (colors[label], counts) for label, (_, counts) in sampled.items()}
        again = {label: cloud for label, cloud in clouds.items() if label in before.colors}
        if again and not adapt:
            before = self._widened(before, again)
        model = replace(before, colors=learn_colors(clouds, before.colors))
        if texture:
            model = replace(model, distinct=_distinct(model, before, clouds))
            model = self._with_textures(model, samples.full)
        if model.by_color:
            if again:
                seen = self._grid.colors[self._grid.real]
                model = corrected(model, again, seen[:, :width])
            if self._image.shows_notices:
                remedy = "" if texture else ", or tell the two apart by texture"
                self._check_dabs(confusion(model, clouds), "color", remedy)
        if model.exceptions and model.light is None:  # which version 1 cannot hold
            model = replace(model, light=light_of(model), mean=np.zeros(3))
        return model.plain()

    def _widened(self, model: PhaseModel, clouds: Mapping[int, Cloud]) -> PhaseModel:
        """With this image's own colors beside the learned ones, if the dabs bear them out."""
        if model.by_texture:
            return model
        old, new = model.colors, self._fitted(model, adapt=True, is_judged=False).colors
        if unclearness(clouds, new) > unclearness(clouds, old) - 0.05:
            return model
        return replace(model, colors={a: np.vstack([old[a], new[a]]) for a in old})

    def _with_textures(self, model: PhaseModel, samples: Raster) -> PhaseModel:
        known = model.textures
        sampled = filled(sampled_textures(self._image, samples, self._views), known)
        if known.keys() - sampled.keys():
            # A dab may be more like all of this image than any earlier example is, and would take
            # it over. So the rest of the image is held to the phases that it has now.
            guesses = TextureClassifier(known).guesses(self._cells, sampled)
            known = {a: np.vstack([rows, guesses.get(a, rows[:0])]) for a, rows in known.items()}
        model = replace(model, textures=learn_textures(sampled, known))
        classifier = TextureClassifier(model.by_texture or model.textures)
        if self._image.shows_notices:
            shares = {
                label: float(np.mean(classifier.labels(sampled[label].T) != label))
                for label in sampled.keys() & model.by_texture.keys()
            }
            self._check_dabs(shares, "texture")
        usual = classifier.distance(self._cells)
        return replace(model, distance=max(model.distance, usual))

    def _check_dabs(self, shares: Mapping[int, float], what: str, remedy: str = "") -> None:
        """`shares` are those of each phase's dabs that are given to another."""
        if shares and shares[worst := max(shares, key=shares.__getitem__)] > _CONFUSED:
            self._image.notice(
                f"{shares[worst]:.0%} of the dabs of phase {worst} have the {what} of another "
                f"phase. Erase any that slipped{remedy}."
            )
