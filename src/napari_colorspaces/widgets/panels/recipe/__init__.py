"""The Recipe panel: a layer's steps, to save and to replay on another layer or on a folder."""

from napari_colorspaces.widgets.panels.recipe.panel import RecipePanel

__all__ = ["RecipePanel"]
