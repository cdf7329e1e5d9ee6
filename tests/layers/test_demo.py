import numpy as np
import pytest
import tifffile

import napari_colorspaces as cs
from napari_colorspaces.layers.samples.demo import write_demo


def test_the_demo_writes_its_layers_and_an_overview(small, tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", small)
    folder = write_demo(tmp_path / "in.tif", tmp_path / "new" / "out")
    saved = {picture.name: picture.data for picture in cs.read(folder / "layers.ome.tif")}
    assert len(saved) == 10
    rows = (folder / "areas.csv").read_text().splitlines()
    assert "area_fraction" in rows[0].split(",")
    np.testing.assert_array_equal(saved["equalize"], cs.equalize(small))
    np.testing.assert_array_equal(saved["top-hat"], cs.top_hat(small))
    first_tile = cs.read(folder / "overview.png")[0].data[30:390, 8:488]
    np.testing.assert_allclose(first_tile.mean(axis=(0, 1)), small.mean(axis=(0, 1)), atol=1)


def test_the_demo_refuses_a_gray_image_and_never_writes_over_its_input(small, tmp_path):
    tifffile.imwrite(tmp_path / "gray.tif", small[..., 0])
    with pytest.raises(ValueError, match="no color image"):
        write_demo(tmp_path / "gray.tif", tmp_path)
    with pytest.raises(ValueError, match="write over"):
        write_demo(cs.write(tmp_path / "overview.png", small), tmp_path)
