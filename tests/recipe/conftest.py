import numpy as np
import pytest

import napari_colorspaces as cs

POROSITY = """\
version: 1
steps:
  - {operator: balance, light: [231, 224, 198], name: balanced}
  - {operator: select, hue: [170, 250], saturation: [0.1, 1], name: pores}
  - {operator: measure, image: balanced, labels: pores}
"""


@pytest.fixture
def section():
    """Makes a pale image whose first `rows` of 40 are blue."""

    def made(rows=10, seed=0):
        image = np.full((40, 50, 3), (220, 210, 190), np.uint8)
        image[:rows] = 40, 110, 190
        return image + np.random.default_rng(seed).integers(0, 6, image.shape, np.uint8)

    return made


@pytest.fixture
def porosity(tmp_path):
    path = tmp_path / "porosity.yaml"
    path.write_text(POROSITY)
    return path


@pytest.fixture
def recipe(porosity):
    return cs.Recipe.load(porosity)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def load(tmp_path):
    """Loads a recipe from its text or its bytes."""

    def loaded(content):
        path = tmp_path / "recipe.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cs.Recipe.load(path)

    return loaded


@pytest.fixture
def study(tmp_path, section):
    """A folder of three images, of porosity 10%, 20% and 30%."""
    folder = tmp_path / "study"
    folder.mkdir()
    for name, rows in (("s1.png", 4), ("s2.tif", 8), ("s10.ome.zarr", 12)):
        cs.write(folder / name, section(rows))
    return folder
