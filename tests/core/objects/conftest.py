import runpy

import numpy as np
import pytest
from scipy import sparse

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive


@pytest.fixture
def overlaps():
    """Each true object's best intersection over union."""

    def best(truth, found):
        shared = sparse.coo_array((np.ones(truth.size), (truth.ravel(), found.ravel()))).toarray()
        union = shared.sum(1, keepdims=True) + shared.sum(0) - shared
        return (shared / np.maximum(union, 1))[np.unique(truth[truth > 0]), 1:].max(1, initial=0)

    return best


@pytest.fixture
def outcome():
    return lambda operator, image, **values: derive(operator, cs.Picture(image, "field"), values)


@pytest.fixture
def small_tiles(monkeypatch):
    """Once this is called, a tile is as small as its reach allows."""
    return lambda: monkeypatch.setattr("napari_colorspaces.core.objects.tiles._TILE_SIDES", (1, 1))


@pytest.fixture
def scorer(shared):
    return runpy.run_path(str(shared / "tools/object_score.py"))
