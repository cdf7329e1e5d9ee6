import pytest
from recipe.conftest import load, out, porosity, recipe, section, study  # noqa: F401

import napari_colorspaces as cs
from napari_colorspaces.recipe import replay


@pytest.fixture
def made(recipe, study, out):  # noqa: F811
    """A study of the three sections, which has been run."""
    made = cs.Study(out)
    made.add(study, group="upper")
    made.recipe = recipe
    made.run()
    return made


@pytest.fixture
def computed(monkeypatch):
    """The operators that have been run, by name."""
    names = []

    def counting(operator, picture, values, derive=replay.derive):
        names.append(operator.name)
        return derive(operator, picture, values)

    monkeypatch.setattr(replay, "derive", counting)
    return names
