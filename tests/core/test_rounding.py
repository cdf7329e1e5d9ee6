import numpy as np
import pandas as pd
import pytest

from napari_colorspaces.core.notices import Notice
from napari_colorspaces.core.rounding import heading, shown, shown_in
from napari_colorspaces.core.tables import (
    COUNT,
    SHARE,
    Column,
    Layout,
    declared,
    layout_of,
    notices_of,
)

LAYOUT = Layout(
    "image",
    main=("checked", "mapped"),
    columns={
        "mapped": Column("Porosity", SHARE),
        "checked": Column("Porosity", SHARE, ("low", "high"), "points"),
        "points": Column("Points", COUNT),
    },
)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.3141, SHARE, "31%"),
        (0.0042, SHARE, "0.4%"),
        (0.00996, SHARE, "1%"),
        (0.9972, SHARE, "99.7%"),
        (1.0, SHARE, "100%"),
        (0.0, SHARE, "0%"),
        (3112.0, COUNT, "3,112"),
        (np.int64(7), "", "7"),
        (0.123456, "mm", "0.123 mm"),
        (12345.6, "µm", "12,300 µm"),
        (np.nan, SHARE, ""),
        (pd.NA, COUNT, ""),
        ("quartz", "", "quartz"),
    ],
)
def test_a_number_is_shown_without_false_digits(value, unit, text):
    assert shown(value, Column("", unit)) == text


def test_a_checked_share_stands_with_its_interval_and_an_unchecked_one_is_an_estimate():
    row = {"mapped": 0.3141, "checked": 0.292, "low": 0.251, "high": 0.338, "points": 100}
    assert shown_in(row, "checked", LAYOUT) == "29% (25 to 34%, 100 points)"
    assert shown_in(row, "mapped", LAYOUT) == "about 31%"
    assert heading("mapped", LAYOUT) == "Porosity (map's estimate)"
    assert heading("checked", LAYOUT) == "Porosity"


def test_a_tables_layout_and_notices_outlive_a_selection_of_rows():
    table = declared(pd.DataFrame({"mapped": [1, 2]}), LAYOUT, [Notice("Done.", "note"), "Odd."])
    part = table[table["mapped"] > 1]
    assert layout_of(part) == LAYOUT
    assert [(one, one.level) for one in notices_of(part)] == [
        ("Done.", "note"),
        ("Odd.", "warning"),
    ]
    assert part.attrs["note"] == "Done. Odd."
