import numpy as np
import pytest
import tifffile

from napari_colorspaces.io import read


@pytest.fixture
def made(tmp_path):
    """Write with tifffile, and read with ours."""

    def made(data, name="a.tif", **options):
        tifffile.imwrite(tmp_path / name, data, **options)
        return read(tmp_path / name)

    return made


@pytest.fixture(scope="session")
def field():
    """Glass with a brown patch of 3,072 pixels, which is 12.5%, and a blue one of 1,536."""
    image = np.full((128, 192, 3), 240, np.uint8)
    image[16:64, 16:80], image[80:112, 112:160] = (150, 100, 60), (90, 90, 160)
    image.flags.writeable = False
    return image
