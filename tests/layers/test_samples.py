import numpy as np
from scipy import ndimage
from scipy.stats import mannwhitneyu

import napari_colorspaces as cs
from napari_colorspaces.layers.samples import crossed_section, mosaic, thin_section
from napari_colorspaces.layers.samples.sandstone import CROSSED_SHIFT, CROSSED_TURN


def separation(values, chosen):
    """The chance that a chosen pixel outranks another: 0.5 tells nothing."""
    inside, outside = values[chosen][::7], values[~chosen][::7]
    return mannwhitneyu(inside, outside).statistic / inside.size / outside.size


def test_the_top_hat_finds_the_mosaics_grout_and_luminance_does_not():
    image = mosaic()
    grout = np.ptp(image, axis=-1) < 60
    assert abs(separation(cs.luminance(image), grout) - 0.5) < 0.1
    assert separation(cs.top_hat(image), grout) > 0.95


def test_the_thin_section_has_a_sandstones_share_of_blue():
    image = thin_section().astype(int)
    assert 0.1 < (image[..., 2] - image[..., 0] > 60).mean() < 0.25


def test_only_the_crossed_view_tells_clear_feldspar_from_quartz():
    plane, (crossed, phases) = thin_section(), crossed_section()
    crossed = ndimage.shift(cs.luminance(crossed), np.negative(CROSSED_SHIFT), order=0)
    crossed = ndimage.rotate(crossed, -CROSSED_TURN, reshape=False, order=1)
    inside = ndimage.minimum_filter(plane[..., 2] > 190, 5) & (plane[..., 0] > 190)
    clear = inside & np.isin(phases, (2, 3))
    feldspar = phases[clear] == 3
    assert abs(separation(cs.luminance(plane)[clear], feldspar) - 0.5) < 0.2
    assert separation(ndimage.morphological_gradient(crossed, 5)[clear], feldspar) > 0.85
    assert (crossed[phases == 2] < 0.2).mean() > 0.1  # in extinction, as dark as the pores
