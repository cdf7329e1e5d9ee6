"""What a declaration can say, tried on operators that are declared here."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, NamedTuple

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.derive import derive
from napari_colorspaces.core.declaration.operator import operator
from napari_colorspaces.core.declaration.parameters import VIEWS
from napari_colorspaces.core.declaration.preview import View, preview
from napari_colorspaces.core.declaration.products import MAP, MASK, TABLE, several
from napari_colorspaces.core.engine.blocks import Job
from napari_colorspaces.core.engine.raster import Raster
from napari_colorspaces.core.engine.regions import Reader, as_dask, extent, read_region


class Reds(NamedTuple):
    red: np.ndarray
    bright: np.ndarray
    totals: pd.DataFrame


@pytest.fixture
def reds(monkeypatch):
    monkeypatch.setattr("napari_colorspaces.core.declaration.operator.DECLARED", {})

    @operator(several(Reds, red=MAP, bright=MASK, totals=TABLE), None)
    def reds(image, *, views: Annotated[Sequence[Raster], VIEWS] = ()):
        total = image.gather(lambda blocks: sum(int(b.stored[..., 0].sum()) for b in blocks))
        image.notice("It is red.")
        return {
            "red": Job(lambda block: block.rgb()[0]),
            "bright": Job(lambda block: block.rgb()[0] > 0.5),
            "totals": pd.DataFrame({"red": [total]}),
        }

    return reds


@pytest.mark.parametrize("form", [np.asarray, lambda image: da.from_array(image, 99)])
def test_several_results_come_by_name_images_and_tables_alike(form, reds, ihc):
    red, bright, totals = reds(form(ihc))
    assert_allclose(red, ihc[..., 0] / 255, rtol=1e-6)
    assert_array_equal(bright, ihc[..., 0] > 127)
    assert totals["red"].tolist() == [ihc[..., 0].sum()]


def test_several_results_become_pictures_and_tables(reds, ihc):
    outcome = derive(reds, cs.Picture(ihc, "a"), {})
    made = [(picture.name, picture.kind, picture.record["band"]) for picture in outcome.pictures]
    assert made == [("a reds", "scalar", "red"), ("a reds bright", "labels", "bright")]
    assert ([*outcome.tables], outcome.notices) == (["totals"], ("It is red.",))


def test_a_plain_call_logs_its_notices(reds, ihc, caplog):
    reds(ihc)
    assert caplog.messages == ["reds: It is red."]


def test_a_view_from_another_file_is_recorded_as_a_partner_with_its_steps(reds, ihc):
    (view,) = derive(cs.gamma, cs.Picture(ihc, "xpl"), {}).pictures
    first, last = derive(reds, cs.Picture(ihc, "ppl"), {"views": [view]}).record["steps"]
    assert first["inputs"] == {"image": {"partner": "xpl"}}
    assert last["inputs"] == {"image": "input", "views": [{"step": first["id"], "band": None}]}


def test_threads_that_read_one_unbounded_plane_compute_it_once(ihc):
    calls, together = [], threading.Barrier(4)

    def slowly(plane):
        calls.append(plane.shape)
        time.sleep(0.05)
        return plane

    (lazy,) = cs.filter_luminance([ihc], slowly)

    def read(at):
        together.wait()
        return read_region(lazy, np.s_[at : at + 9, 0:9, 0:3])

    with ThreadPoolExecutor(4) as threads:
        assert len([*threads.map(read, range(4))]) == 4
    assert calls == [(512, 512)]


def test_a_pyramid_that_also_halves_its_planes_is_previewed_at_the_plane_in_view():
    stack = np.broadcast_to(np.arange(0, 240, 30, np.uint8)[:, None, None, None], (8, 64, 64, 3))
    picture = cs.Picture([stack, stack[::4, ::4, ::4]])
    (shown,) = preview(cs.luminance, picture, {}, View((1,), (0, 64), (0, 64), 4), False).pictures
    assert_allclose(shown.data, 30 / 255, rtol=1e-6)


@pytest.mark.parametrize("step", [1, 40])
def test_a_preview_reads_little_of_a_slide_that_has_no_pyramid(step, ihc, monkeypatch):
    for module in ("engine.raster", "declaration.preview"):
        monkeypatch.setattr(f"napari_colorspaces.core.{module}.GLANCE_PIXELS", 2**20)
    read = []

    class Slide(Reader):
        def read(self, region):
            read.append(np.prod(extent(region)[:2]))
            rows, columns = (np.arange(span.start, span.stop) % 512 for span in region[:2])
            return ihc[rows][:, columns]

    slide = cs.Picture(as_dask(Slide((40_600, 40_600, 3), np.uint8), (1024, 1024, 3)))
    outcome = preview(cs.equalize, slide, {}, View((), *[(0, 512 * step)] * 2, step), False)
    assert sum(read) < 2**21
    assert bool(outcome.notices) == (step > 1)
    if step == 1:
        assert abs(outcome.pictures[0].data - cs.equalize(ihc).astype(int)).mean() < 8


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_a_mask_in_black_and_white_serves_as_labels(channels, ihc):
    mask = ihc[..., 0] > 150
    painted = np.dstack([mask * np.uint8(255)] * channels)
    painted[..., -1] |= np.uint8(255 * (channels != 3))
    assert cs.measure(ihc, painted)["pixels"].tolist() == [mask.sum()]
    with pytest.raises(ValueError, match="'photo' is a color image, and labels or a mask"):
        cs.measure(ihc, cs.Picture(ihc, "photo"))


def test_a_pixel_size_needs_an_entry_for_each_axis_and_serves_a_stack():
    with pytest.raises(TypeError, match=r"\('um', 'um'\)"):
        cs.Geometry(units="um")
    place = cs.Geometry(scale=[0.5, 2], units=("um", "um"))
    stack = cs.Picture(np.zeros((2, 3, 4, 3), np.uint8), geometry=place)
    assert stack.geometry == cs.Geometry((1, 0.5, 2), units=("pixel", "um", "um"))
