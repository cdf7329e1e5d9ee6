import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import napari_colorspaces as cs

FIELDS = pd.DataFrame(
    {
        "image": [*"abcdefg"],
        "group": [*"xxxxxxy"],
        "sample": ["1", "1", "1", "2", "2", "", ""],
        "index": [10.0, 12, 17, 30, 34, 21, 50],
    }
)


def test_a_groups_interval_is_students_over_its_samples_not_its_fields():
    x, y = cs.pool_fields(FIELDS, "index").to_dict("records")
    expected = stats.ttest_1samp([13, 32, 21], 0).confidence_interval()
    assert_allclose([x["mean"], x["low"], x["high"]], [22, *expected])
    assert (x["samples"], x["images"], y["mean"]) == (3, 6, 50)
    assert np.isnan(y["low"])


def test_a_samples_interval_is_over_its_fields():
    samples = cs.pool_fields(FIELDS, "index", per="sample")
    assert samples["sample"].tolist() == ["1", "2", "f", "g"]
    expected = stats.ttest_1samp([10, 12, 17], 0).confidence_interval()
    assert_allclose(samples.loc[0, ["low", "high"]].astype(float), expected)


def test_regions_stay_apart_and_stale_rows_are_left_out():
    table = pd.concat([FIELDS.assign(region="rim"), FIELDS.assign(region="core", index=1.0)])
    pooled = cs.pool_fields(table.assign(stale=table["image"] == "f"), "index")
    assert pooled[pooled["group"] == "x"][["mean", "region"]].values.tolist() == [
        [22.5, "rim"],
        [1, "core"],
    ]


def test_cells_are_never_taken_for_replicates():
    with pytest.raises(ValueError, match="no replicates"):
        cs.pool_fields(pd.DataFrame({"image": ["a", "a"], "area": [1, 2]}), "area")


def test_sizes_in_different_units_are_not_pooled():
    with pytest.raises(ValueError, match="pixel and micrometer"):
        cs.pool_fields(FIELDS.assign(length_unit=["pixel", *["micrometer"] * 6]), "index")


def test_stale_grains_are_not_pooled_with_fresh_ones():
    grains = pd.DataFrame({"image": [*"aab"], "group": "x", "diameter": [2.0, 2, 90]})
    sizes = cs.size_distribution(grains.assign(stale=[False, False, True]), per=["group"])
    assert sizes["D90"].tolist() == [2, 2]
