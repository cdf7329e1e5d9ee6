import numpy as np
import pandas as pd
import pytest
from napari.layers import Labels

import napari_colorspaces as cs
from napari_colorspaces.layers.objects.features import attach, detach
from napari_colorspaces.layers.pictures.conversion import to_layer, to_picture

LABELS = np.uint8([[0, 1, 1, 3]])
TABLE = pd.DataFrame({"label": [1, 3], "pixels": [2, 1], "area": [2.0, 1.0], "area_fraction": 0.5})
OWN = {
    "by index": {"index": [3, 1], "kind": ["c", "a"]},
    "by label": {"label": [3, 1], "kind": ["c", "a"]},
    "by position": {"kind": ["ground", "a", "b", "c"]},
}


def by_label(layer, column):
    return layer.features.set_index("index")[column].to_dict()


@pytest.mark.parametrize("own", OWN.values(), ids=OWN)
def test_the_users_columns_stay_with_their_labels_whatever_is_attached_or_detached(own):
    layer = Labels(LABELS, features=own)
    for change in (lambda: attach(TABLE, layer), lambda: attach(TABLE[:1], layer)):
        change()
        assert by_label(layer, "kind").items() >= {1: "a", 3: "c"}.items()
        assert by_label(layer, "pixels")[1] == 2
    detach(layer)
    assert sorted(layer.features.kind) == sorted(own["kind"])
    assert set(layer.features) == {*own, "index"}


def test_a_column_with_the_name_of_one_of_ours_stays_too():
    layer = Labels(LABELS, features={"index": [1, 3], "area": ["north", "south"]})
    for _ in range(2):
        attach(TABLE, layer)
    assert by_label(layer, "area") == {1: "north", 3: "south"}
    assert by_label(layer, "measured area") == {1: 2, 3: 1}


def test_a_saved_layer_still_tells_the_measurements_from_the_users_columns(tmp_path):
    layer = Labels(LABELS)
    attach(TABLE, layer)
    layer.features["note"] = ["seen", "odd"]
    cs.write(tmp_path / "cells.ome.tif", to_picture(layer))
    again = to_layer(cs.read(tmp_path / "cells.ome.tif")[0])
    detach(again)
    assert again.features.to_dict("list") == {"index": [1, 3], "note": ["seen", "odd"]}
