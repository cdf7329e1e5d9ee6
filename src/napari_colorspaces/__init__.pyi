# Made by scripts/docs from the operators' declarations.
# An array in memory gives an array in memory. What anything else gives depends on its data.
# mypy: disable-error-code="overload-overlap"
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pandas import DataFrame

from napari_colorspaces.core.arrays import Indexable
from napari_colorspaces.core.edges.gradient import Gradient
from napari_colorspaces.core.measure.statistics import Histogram
from napari_colorspaces.core.phases.classification import Classified
from napari_colorspaces.core.picture import Geometry as Geometry
from napari_colorspaces.core.picture import Picture as Picture
from napari_colorspaces.core.regions import Regions as Regions
from napari_colorspaces.core.select.hues import HueStatistics
from napari_colorspaces.core.spaces.registry import SPACES as SPACES
from napari_colorspaces.core.views.alignment import Placement
from napari_colorspaces.core.views.combining import Combined
from napari_colorspaces.io import read as read
from napari_colorspaces.io import write as write
from napari_colorspaces.io.outlines import read_regions as read_regions
from napari_colorspaces.io.outlines import write_outlines as write_outlines
from napari_colorspaces.layers.apply import apply as apply
from napari_colorspaces.recipe import Recipe as Recipe
from napari_colorspaces.study import Study as Study
from napari_colorspaces.study.figures import Figure as Figure
from napari_colorspaces.study.jobs import job_recipe as job_recipe

_Numbers: TypeAlias = Sequence[float] | NDArray[Any]
_Image: TypeAlias = ArrayLike | Indexable | Picture | Sequence[Indexable] | Sequence[Picture]
_Space: TypeAlias = Literal["cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"]

__all__ = ['Figure', 'Geometry', 'Picture', 'Recipe', 'Regions', 'SPACES', 'Study', 'align', 'apply', 'balance', 'classify', 'classify_objects', 'closing', 'color_difference', 'color_gradient', 'combine_views', 'compare_points', 'contour_strength', 'convert', 'count_positive', 'denoise_chroma', 'density_map', 'dilation', 'edges', 'enhance_ihs', 'equalize', 'equalize_adaptive', 'erosion', 'estimate_background', 'estimate_index', 'estimate_shares', 'estimate_stains', 'filter_grains', 'filter_luminance', 'find_grains', 'find_nuclei', 'find_pose', 'find_tissue', 'flat_field', 'gamma', 'grow_cells', 'histogram', 'hot_spot', 'hue_statistics', 'job_recipe', 'label_grains', 'learn_classes', 'learn_phases', 'learn_ranges', 'learn_stains', 'leave_out', 'lift_shadows', 'local_thickness', 'luminance', 'match_colors', 'measure', 'merge', 'morphological_gradient', 'opening', 'out_of_gamut', 'pool_fields', 'pore_widths', 'pseudocolor', 'qfl', 'read', 'read_regions', 'reconstruction', 'sample_frames', 'sample_points', 'scale_saturation', 'select', 'select_stain', 'separate_grains', 'separate_stains', 'set_luminance', 'sharpen', 'shift_hue', 'size_distribution', 'smooth', 'stretch', 'to_srgb', 'tone_curve', 'top_hat', 'write', 'write_outlines']
__version__: str

def sample_frames(nuclei: _Image, count: int = 10, *, seed: int = 0, roi: _Image | Regions | None = None) -> DataFrame:
    r"""Random frames of about 20 nuclei each, in which to count every cell by eye.

    A cell is in a frame if its center is: from `top` and `left` up to, but not including, `bottom`
    and `right`. Write your counts, with the cells that were missed, into new columns `positive`
    and `negative`, and give the table to `estimate_index`. Frames lie within their region and do
    not overlap, so a small field may have fewer than you ask for. A larger count with the same
    seed begins with the same frames.

    Parameters
    ----------
    nuclei : labels or a mask, as an array, a pyramid or a Picture
    count : a whole number from 1 to 100000
        How many frames in each region.
    seed : a whole number from 0 to 4.29497e+09
        Another seed gives another sample.
    roi : Regions, or labels or a mask
        Where to measure. Nothing outside it counts, and each named region gets its own
        rows.

    References
    ----------
    - Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley, New York.

    Examples
    --------
    >>> nuclei = np.zeros((80, 100), bool)
    >>> nuclei[5::10, 5::10] = True
    >>> cs.sample_frames(nuclei, 1)
       frame  top  left  bottom  right
    0      1    0    50      40    100
    """

def estimate_index(cells: DataFrame, frames: DataFrame) -> DataFrame:
    r"""The share of positive cells with its 95% interval, from frames that you counted by eye.

    `cells` is the table of `count_positive(per="cell")`, in the same regions as the frames. The
    index is that of your counts. The machine's only correct it for how unlike the field the frames
    are, so cells that it missed or miscalled do not bias it. `map_fraction` is its own index. Five
    frames are the least that give a useful interval; your own errors are not allowed for.

    Parameters
    ----------
    cells : a pandas table
    frames : a pandas table
        Those of sample_frames, with your counts in positive and negative.

    References
    ----------
    - Cochran, W. G. (1977). Sampling Techniques, 3rd edition. Wiley, New York.
    - Wilson, E. B. (1927). Probable inference, the law of succession, and statistical
      inference. Journal of the American Statistical Association 22, 209–212.

    Examples
    --------
    >>> import pandas as pd
    >>> cells = pd.DataFrame({"row": [1, 5], "column": [1, 5], "grade": ["weak", "negative"]})
    >>> frames = pd.DataFrame({"top": [0], "left": 0, "bottom": 9, "right": 9})
    >>> index = cs.estimate_index(cells, frames.assign(positive=1, negative=3))
    >>> index[["positive_fraction", "map_fraction"]]
       positive_fraction  map_fraction
    0               0.25           0.5
    """

def sample_points(phases: _Image, count: int = 100, *, seed: int = 0, grid: bool = False, roi: _Image | Regions | None = None, within: _Image | None = None) -> DataFrame:
    r"""Random points to name by eye, placed by a map of phases so that few are needed.

    Write what you see at each `row` and `column` into a new column `counted`, and give the table
    to `estimate_shares`. Do not look at `mapped`, the map's own answer. Each point keeps its
    `stratum` and that stratum's share of the area, `weight`, so the map may change afterwards.
    You may stop at any point; a larger count with the same seed begins with the same points.

    Label 0 is a phase too, such as the solid around pores, unless the map is a `Picture` from
    `classify`, where it marks no data. With a color image for the map, this is the classical count.

    Parameters
    ----------
    phases : labels, a mask or a color image, as an array, a pyramid or a Picture
    count : a whole number from 1 to 1e+06
        How many points in each region.
    seed : a whole number from 0 to 4.29497e+09
        Another seed gives another sample.
    grid : true or false
        Lay about that many on a square grid, and take no guidance from the map.
    roi : Regions, or labels or a mask
        Where to measure. Nothing outside it counts, and each named region gets its own
        rows.
    within : labels or a mask
        A mask, such as the tissue, that the regions are cut down to. Shares and densities
        are of it.

    References
    ----------
    - Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M.
      A. (2014). Good practices for estimating area and assessing accuracy of land change.
      Remote Sensing of Environment 148, 42–57.

    Examples
    --------
    >>> points = cs.sample_points(np.tri(50, dtype=bool), 20)
    >>> len(points), float(points.groupby("stratum")["weight"].first().sum().round(6))
    (20, 1.0)
    """

def pool_fields(table: DataFrame, column: str, *, per: Literal["group", "sample"] = 'group') -> DataFrame:
    r"""The mean of a study's number in each sample or group, with a 95% interval.

    A sample's mean is that of its images, and a group's that of its samples, so a sample counts
    once however many fields it has. An image with no `sample` is one by itself. The interval is
    Student's, from the spread among them, and is empty for a single one. Phases and regions stay
    apart, hues are averaged around their circle, and stale rows are left out.

    Parameters
    ----------
    table : a pandas table
    column : the name of a column
        The number to pool.
    per : one of "group", "sample"
        A row for each group, or for each sample.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"image": [*"abcd"], "sample": [*"AAAB"], "size": [1, 2, 3, 4]})
    >>> cs.pool_fields(table, "size")[["mean", "samples", "images"]]
       mean  samples  images
    0   3.0        2       4
    """

def estimate_shares(points: DataFrame, *, margin: float = 0.03, names: Sequence[str] | Mapping[int, str] | None = None) -> DataFrame:
    r"""Each phase's share with its 95% interval, from points of `sample_points` that you named.

    The column `counted` holds a label or a name for each point, which the map need not have. Leave
    it empty for a point that you skipped or did not reach. The interval, `low` to `high`, holds
    however wrong the map is, but does not allow for your own errors. `map_share` is the map's
    estimate, and `more_points` about how many more would bring the interval down to ± `margin`.

    Parameters
    ----------
    points : a pandas table
    margin : a number from 0.001 to 0.5
        The half-width that more_points aims at: 0.03 is ± 3 points.
    names : a list of names from label 1 on, or a dictionary from labels to names
        What the map's phases are called. Then counted may hold these names.

    References
    ----------
    - Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M.
      A. (2014). Good practices for estimating area and assessing accuracy of land change.
      Remote Sensing of Environment 148, 42–57.
    - Wilson, E. B. (1927). Probable inference, the law of succession, and statistical
      inference. Journal of the American Statistical Association 22, 209–212.

    Examples
    --------
    >>> truth = np.tri(50, dtype=int)
    >>> points = cs.sample_points(truth, 100)
    >>> points["counted"] = truth[points["row"], points["column"]]
    >>> cs.estimate_shares(points)[["label", "share", "low", "high"]].round(2)
       label  share   low  high
    0      0   0.49  0.45  0.53
    1      1   0.51  0.47  0.55
    """

def compare_points(points: DataFrame, *, names: Sequence[str] | Mapping[int, str] | None = None) -> DataFrame:
    r"""What the map takes for what: a row for each `mapped` phase and each that was `counted` in it.

    `share` is of the whole area, so the rows where the two agree add up to the map's accuracy.

    Parameters
    ----------
    points : a pandas table
    names : a list of names from label 1 on, or a dictionary from labels to names
        What the map's phases are called. Then counted may hold these names.

    References
    ----------
    - Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M.
      A. (2014). Good practices for estimating area and assessing accuracy of land change.
      Remote Sensing of Environment 148, 42–57.

    Examples
    --------
    >>> points = cs.sample_points(np.ones((9, 9), int), 4).assign(counted=[1, 1, 2, 1])
    >>> cs.compare_points(points)
       mapped  counted  points  share
    0       1        1       3   0.75
    1       1        2       1   0.25
    """

@overload
def contour_strength(image: NDArray[Any], *, sigma: float | str = 1.5, primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', views: Sequence[_Image] | Mapping[str, _Image] = (), white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""How likely each pixel is to lie on a boundary between objects, thinned to one pixel.

    A boundary shows at a fine and a coarse scale alike, and stands out from its surroundings;
    texture and noise do neither. No trained model is used.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    sigma : a number from 0.5 to 20, in px
        The finest detail that is followed. Raise it for large or rough grains.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Lee, H.-C. and Cok, D. R. (1991). Detecting boundaries in a vector field. IEEE
      Transactions on Signal Processing 39, 1181–1194.

    Examples
    --------
    >>> step = np.uint8([[[255, 0, 0]] * 20 + [[0, 130, 0]] * 20])
    >>> int(np.count_nonzero(cs.contour_strength(step) > 0.1))
    1
    """
@overload
def contour_strength(image: _Image, *, sigma: float | str = 1.5, primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', views: Sequence[_Image] | Mapping[str, _Image] = (), white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def color_gradient(image: NDArray[Any], *, space: _Space = 'lab', sigma: float | str = 0.0, views: Sequence[_Image] | Mapping[str, _Image] = (), weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', combine: Literal["vector", "luminance", "max", "sum", "rss"] = 'vector', min_saturation: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Gradient[NDArray[np.float32]]:
    r"""How fast color changes at each pixel, and in which direction.

    The result has `.magnitude`, in the space's units per pixel, and `.direction`, in degrees in
    [0, 180) from the column axis toward the row axis.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    space : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space in which colors are compared.
    sigma : a number from 0 to 100, in px
        The width of the Gaussian.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    combine : one of "vector", "luminance", "max", "sum", "rss"
        Lee's vector gradient, or: luminance alone, the largest of the components'
        gradients, their sum, or their root sum of squares.
    min_saturation : a number from 0 to 200
        In a space with a hue: difference hue as an axis of its own, in turns, and find no
        edge below this saturation. Otherwise hue and saturation form one vector.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Lee, H.-C. and Cok, D. R. (1991). Detecting boundaries in a vector field. IEEE
      Transactions on Signal Processing 39, 1181–1194.

    Examples
    --------
    >>> cs.color_gradient(np.uint8([[[0] * 3, [255] * 3]])).magnitude.round()
    array([[50., 50.]], dtype=float32)
    """
@overload
def color_gradient(image: _Image, *, space: _Space = 'lab', sigma: float | str = 0.0, views: Sequence[_Image] | Mapping[str, _Image] = (), weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', combine: Literal["vector", "luminance", "max", "sum", "rss"] = 'vector', min_saturation: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Gradient[Any]: ...

@overload
def edges(image: NDArray[Any], *, space: _Space = 'lab', sigma: float | str = 1.0, threshold: float | None = None, count: int | None = None, fraction: float | None = None, thin: bool = True, hysteresis: float | None = None, per_plane: bool = False, views: Sequence[_Image] | Mapping[str, _Image] = (), weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', combine: Literal["vector", "luminance", "max", "sum", "rss"] = 'vector', min_saturation: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.bool_]:
    r"""Mark the points where color changes fastest.

    Give a threshold, a count or a fraction; with none, Otsu's method chooses the threshold.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    space : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space in which colors are compared.
    sigma : a number from 0 to 100, in px
        The width of the Gaussian.
    threshold : a number from 0 up
        Keep the points whose gradient is above this, in the space's units per pixel.
    count : a whole number from 0 up
        Keep this many of the strongest points.
    fraction : a number from 0 to 1
        Keep the strongest points, up to this share of all pixels.
    thin : true or false
        Keep only the ridge of each edge, one pixel wide.
    hysteresis : a number from 0 to 1
        Follow each edge on while it stays above this share of the threshold.
    per_plane : true or false
        Treat each plane of a stack on its own, not the stack as one.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    combine : one of "vector", "luminance", "max", "sum", "rss"
        Lee's vector gradient, or: luminance alone, the largest of the components'
        gradients, their sum, or their root sum of squares.
    min_saturation : a number from 0 to 200
        In a space with a hue: difference hue as an axis of its own, in turns, and find no
        edge below this saturation. Otherwise hue and saturation form one vector.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Lee, H.-C. and Cok, D. R. (1991). Detecting boundaries in a vector field. IEEE
      Transactions on Signal Processing 39, 1181–1194.

    Examples
    --------
    >>> step = np.uint8([[[255, 0, 0]] * 2 + [[0, 130, 0]] * 2])  # of equal luminance
    >>> cs.edges(step, sigma=0)
    array([[False,  True, False, False]])
    """
@overload
def edges(image: _Image, *, space: _Space = 'lab', sigma: float | str = 1.0, threshold: float | None = None, count: int | None = None, fraction: float | None = None, thin: bool = True, hysteresis: float | None = None, per_plane: bool = False, views: Sequence[_Image] | Mapping[str, _Image] = (), weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', combine: Literal["vector", "luminance", "max", "sum", "rss"] = 'vector', min_saturation: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def equalize(image: NDArray[Any], *, levels: int | None = None, mask: _Image | None = None, per_plane: bool = False, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Spread luminance evenly from black to white, keeping every hue.

    A pixel's new luminance is the fraction of pixels that are no brighter. Black stays black.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    levels : a whole number from 2 to 65536
        Equalize in only this many levels, as 8-bit tools do with 256. It loses shadow
        detail.
    mask : labels or a mask
        Take the histogram from these pixels only; all pixels are changed.
    per_plane : true or false
        Treat each plane of a stack on its own, not the stack as one.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.equalize(np.uint8([[[10, 10, 10], [20, 20, 20], [30, 30, 30]]]))[0, :, 0]
    array([ 85, 170, 255], dtype=uint8)
    """
@overload
def equalize(image: _Image, *, levels: int | None = None, mask: _Image | None = None, per_plane: bool = False, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def stretch(image: NDArray[Any], *, percentiles: _Numbers = (0.5, 99.5), mask: _Image | None = None, per_plane: bool = False, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Stretch luminance linearly, so that it spans black to white.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    percentiles : two numbers (from, to) within 0 and 100, in %
        The luminances that become black and white; 0 and 100 are the extremes.
    mask : labels or a mask
        Take the histogram from these pixels only; all pixels are changed.
    per_plane : true or false
        Treat each plane of a stack on its own, not the stack as one.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.stretch(np.uint8([[[50] * 3, [60] * 3, [100] * 3]]), percentiles=(0, 100))[0, :, 0]
    array([  0,  51, 255], dtype=uint8)
    """
@overload
def stretch(image: _Image, *, percentiles: _Numbers = (0.5, 99.5), mask: _Image | None = None, per_plane: bool = False, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def equalize_adaptive(image: NDArray[Any], *, tiles: int = 8, clip_limit: float = 0.01, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Equalize luminance in each part of a plane, with a limit on the contrast gained.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    tiles : a whole number from 1 to 64
        Tiles along each side, each with a curve of its own.
    clip_limit : a number from 0 to 1
        The largest share of a tile that one of 256 bins may hold; more gives more contrast,
        and 0 changes nothing.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Pizer, S. M. and others (1987). Adaptive histogram equalization and its variations.
      Computer Vision, Graphics, and Image Processing 39, 355–368.

    Examples
    --------
    >>> ramp = np.arange(100, 116, dtype=np.uint8).repeat(3).reshape(1, 16, 3)
    >>> int(np.ptp(cs.equalize_adaptive(ramp, tiles=1)))
    51
    """
@overload
def equalize_adaptive(image: _Image, *, tiles: int = 8, clip_limit: float = 0.01, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def sharpen(image: NDArray[Any], amount: float = 0.2, *, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Sharpen luminance alone, so that edges get no colored fringes.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    amount : a number from 0 to 100
        1/9 is gentle, and 1 the classic high-boost mask.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.sharpen(np.uint8([[[100] * 3, [110] * 3]]), 1)[0, :, 0]
    array([ 70, 140], dtype=uint8)
    """
@overload
def sharpen(image: _Image, amount: float = 0.2, *, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def smooth(image: NDArray[Any], *, kind: Literal["gaussian", "median", "mask", "edge-preserving"] = 'gaussian', sigma: float | str = 1.0, size: int | str = 3, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Smooth luminance alone, keeping every hue.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    kind : one of "gaussian", "median", "mask", "edge-preserving"
        A Gaussian, a median, the 3×3 mask with 2 at its center, or a 3×3 mean that spares
        edges.
    sigma : a number from 0 to 100, in px
        The width of the Gaussian.
    size : an odd number from 1 to 31, in px
        The side of the median's square.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.smooth(np.uint8([[[10] * 3, [200] * 3, [10] * 3]]), kind="median")[0, :, 0]
    array([10, 10, 10], dtype=uint8)
    """
@overload
def smooth(image: _Image, *, kind: Literal["gaussian", "median", "mask", "edge-preserving"] = 'gaussian', sigma: float | str = 1.0, size: int | str = 3, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def lift_shadows(image: NDArray[Any], *, lift: float = 0.27450980392156865, contrast: float = 0.39215686274509803, falloff: float = 2.0, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'shift', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Brighten dark areas and bring out their detail, leaving bright ones alone.

    This is the Scene Dependent Filter (SDF); as published, it has `method="scale"`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    lift : a number from 0 to 1
        What black is raised to, as a fraction of white.
    contrast : a number from 0 to 10
        How much detail is amplified in the dark, up to three times.
    falloff : a number from 0.1 to 20
        How soon the lift fades toward white.
    channel : one of "luminance", "all", "red", "green", "blue"
        What to change: luminance, which keeps hue, or all channels or one, which does not.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.lift_shadows(np.zeros((1, 1, 3), np.uint8))
    array([[[70, 70, 70]]], dtype=uint8)
    """
@overload
def lift_shadows(image: _Image, *, lift: float = 0.27450980392156865, contrast: float = 0.39215686274509803, falloff: float = 2.0, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'shift', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def enhance_ihs(image: NDArray[Any], *, compression: float = 1.0, smooth: bool = True, smooth_hue: bool = False, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Smooth and stretch intensity, and raise saturation until the highest meets the gamut.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    compression : a number from 1 to 100
        Divides the differences in saturation; more makes every color vivid.
    smooth : true or false
        First smooth intensity, sparing edges, and average saturation over 5×5 pixels.
    smooth_hue : true or false
        Take the circular mean of hue over 5×5 pixels.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Kim, J.-Y. and Ha, Y.-H. Pseudo-linearly modified IHS color model and its application
      to color image enhancement. Kyungpook National University.

    Examples
    --------
    >>> cs.enhance_ihs(np.uint8([[[120, 100, 80]]]))
    array([[[200, 100,   0]]], dtype=uint8)
    """
@overload
def enhance_ihs(image: _Image, *, compression: float = 1.0, smooth: bool = True, smooth_hue: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def luminance(image: NDArray[Any], *, weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""The luminance of each pixel, as a fraction of white.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> round(float(cs.luminance(np.uint8([255, 0, 0]))), 3)
    0.299
    """
@overload
def luminance(image: _Image, *, weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def set_luminance(image: NDArray[Any], target: _Image | float, *, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Give each pixel the luminance of a gray image, keeping its hue.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    target : a number from 0 to 1, or a gray image
        The luminance to reach, as a fraction of white.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.set_luminance(np.uint8([100, 50, 150]), 0.599)
    array([186, 116, 255], dtype=uint8)
    """
@overload
def set_luminance(image: _Image, target: _Image | float, *, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def filter_luminance(image: NDArray[Any], *functions: Callable[[NDArray[np.float32]], ArrayLike], reach: int | str | None = None, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Run any gray-level functions on the luminance, one after another; colors follow once.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    functions : one or more Python functions of a gray image
        Each takes a float32 plane in [0, 1] and returns one of the same shape.
    reach : a whole number from 0 up, in px
        How far the functions together look around a pixel. Without it they get whole
        planes; with it, blocks, so that the image may be larger than memory.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.filter_luminance(np.uint8([[[40, 20, 10]]]), lambda y: 2 * y)
    array([[[80, 40, 20]]], dtype=uint8)
    """
@overload
def filter_luminance(image: _Image, *functions: Callable[[NDArray[np.float32]], ArrayLike], reach: int | str | None = None, method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def out_of_gamut(image: NDArray[Any], operator: Literal["equalize", "stretch", "equalize_adaptive", "sharpen", "smooth", "lift_shadows", "set_luminance", "filter_luminance", "scale_saturation", "shift_hue", "denoise_chroma", "gamma", "tone_curve", "balance", "flat_field", "match_colors"] | Callable[..., Any] | None = None, *, source: _Space = 'rgb', white_level: float | None = None, channel_axis: int = -1, weights: Literal["bt709", "bt601", "mean"] | _Numbers = ..., primaries: Literal["srgb", "linear", "ntsc"] = ..., levels: int | None = ..., mask: _Image | None = ..., per_plane: bool = ..., method: Literal["scale", "shift", "hybrid", "lightness"] | Literal["lighting", "stains"] = ..., mix: float = ..., gamut: Literal["saturation", "luminance", "channel"] = ..., shadow_color: Literal["gain", "threshold"] | None = ..., shadow_strength: float = ..., shadow_exponents: _Numbers = ..., shadow_threshold: float = ..., shadow_peak: float = ..., percentiles: _Numbers = ..., tiles: int = ..., clip_limit: float = ..., amount: float = ..., kind: Literal["gaussian", "median", "mask", "edge-preserving"] | Literal["median", "gaussian", "mask"] = ..., sigma: float | str = ..., size: int | str = ..., lift: float = ..., contrast: float = ..., falloff: float = ..., channel: Literal["luminance", "all", "red", "green", "blue"] = ..., target: _Image | float = ..., functions: Callable[[NDArray[np.float32]], ArrayLike] = ..., reach: int | str | None = ..., factor: _Image | float = ..., keep: Literal["luminance", "intensity", "lhs"] = ..., above: float = ..., degrees: float = ..., toward: Literal["warmer", "cooler"] | None = ..., space: Literal["yiq", "ihls"] = ..., exponent: ArrayLike | Sequence[ArrayLike] = ..., points: ArrayLike | Sequence[ArrayLike] = ..., light: _Image | _Numbers | None = ..., dark: _Image | _Numbers | None = ..., blank: _Image = ..., neutral: bool = ..., reference: _Image | Mapping[str, Any] = ..., stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = ...) -> NDArray[np.bool_]:
    r"""Mark the colors that lie outside the RGB cube, or that an operator would take there.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    operator : one of "equalize", "stretch", "equalize_adaptive", "sharpen", "smooth", "lift_shadows", "set_luminance", "filter_luminance", "scale_saturation", "shift_hue", "denoise_chroma", "gamma", "tone_curve", "balance", "flat_field", "match_colors"
        The operator to try; give its parameters as further keywords.
    source : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space that the values are in.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.out_of_gamut(np.float32([[50, 100, -100], [50, 0, 0]]), source="lab")
    array([ True, False])
    >>> cs.out_of_gamut(np.uint8([[255, 0, 0], [90, 80, 70]]), cs.gamma, exponent=0.5)
    array([ True, False])
    """
@overload
def out_of_gamut(image: _Image, operator: Literal["equalize", "stretch", "equalize_adaptive", "sharpen", "smooth", "lift_shadows", "set_luminance", "filter_luminance", "scale_saturation", "shift_hue", "denoise_chroma", "gamma", "tone_curve", "balance", "flat_field", "match_colors"] | Callable[..., Any] | None = None, *, source: _Space = 'rgb', white_level: float | None = None, channel_axis: int = -1, weights: Literal["bt709", "bt601", "mean"] | _Numbers = ..., primaries: Literal["srgb", "linear", "ntsc"] = ..., levels: int | None = ..., mask: _Image | None = ..., per_plane: bool = ..., method: Literal["scale", "shift", "hybrid", "lightness"] | Literal["lighting", "stains"] = ..., mix: float = ..., gamut: Literal["saturation", "luminance", "channel"] = ..., shadow_color: Literal["gain", "threshold"] | None = ..., shadow_strength: float = ..., shadow_exponents: _Numbers = ..., shadow_threshold: float = ..., shadow_peak: float = ..., percentiles: _Numbers = ..., tiles: int = ..., clip_limit: float = ..., amount: float = ..., kind: Literal["gaussian", "median", "mask", "edge-preserving"] | Literal["median", "gaussian", "mask"] = ..., sigma: float | str = ..., size: int | str = ..., lift: float = ..., contrast: float = ..., falloff: float = ..., channel: Literal["luminance", "all", "red", "green", "blue"] = ..., target: _Image | float = ..., functions: Callable[[NDArray[np.float32]], ArrayLike] = ..., reach: int | str | None = ..., factor: _Image | float = ..., keep: Literal["luminance", "intensity", "lhs"] = ..., above: float = ..., degrees: float = ..., toward: Literal["warmer", "cooler"] | None = ..., space: Literal["yiq", "ihls"] = ..., exponent: ArrayLike | Sequence[ArrayLike] = ..., points: ArrayLike | Sequence[ArrayLike] = ..., light: _Image | _Numbers | None = ..., dark: _Image | _Numbers | None = ..., blank: _Image = ..., neutral: bool = ..., reference: _Image | Mapping[str, Any] = ..., stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = ...) -> Any: ...

@overload
def pseudocolor(image: NDArray[Any], *, thresholds: _Numbers | None = None, colors: ArrayLike | None = None, curves: Sequence[ArrayLike] | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Color a gray image, by slices of its range or by three curves.

    Parameters
    ----------
    image : a gray image, as an array, a pyramid or a Picture
    thresholds : a list of rising fractions of white, from 0 to 1
        Where each slice but the first begins. Without them, slices are equally wide.
    colors : a list of colors (R, G, B) in the image's units
        One for each slice. Without them, from blue for dark to red for bright.
    curves : three lists (R, G, B) of (input, output) points
        In place of slices: a curve from gray to each channel, in fractions of white.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> blue, red = (0, 0, 255), (255, 0, 0)
    >>> cs.pseudocolor(np.uint8([[10, 200]]), thresholds=[0.5], colors=[blue, red])[0, 1]
    array([255,   0,   0], dtype=uint8)
    """
@overload
def pseudocolor(image: _Image, *, thresholds: _Numbers | None = None, colors: ArrayLike | None = None, curves: Sequence[ArrayLike] | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def scale_saturation(image: NDArray[Any], factor: _Image | float = 1.5, *, keep: Literal["luminance", "intensity", "lhs"] = 'luminance', above: float = 0.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Multiply saturation, as far as the RGB cube allows, keeping hue and brightness.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    factor : a number from 0 to 1e+06, or a gray image
        0 gives gray, 1 changes nothing; a map gives each pixel its own.
    keep : one of "luminance", "intensity", "lhs"
        What stays: luminance (IHLS and YIQ saturation are multiplied), intensity (HSI
        saturation is), or luminance with LHS saturation multiplied.
    above : a number from 0 to 1
        Spare pixels in which that saturation is lower, so that near-grays take no cast.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.scale_saturation(np.uint8([120, 100, 80]), 2, keep="intensity")
    array([140, 100,  60], dtype=uint8)
    """
@overload
def scale_saturation(image: _Image, factor: _Image | float = 1.5, *, keep: Literal["luminance", "intensity", "lhs"] = 'luminance', above: float = 0.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def shift_hue(image: NDArray[Any], degrees: float = 10.0, *, toward: Literal["warmer", "cooler"] | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Turn every hue, keeping luminance, and saturation where the RGB cube allows.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    degrees : a number from -360 to 360, in °
        The angle; positive turns red toward yellow.
    toward : one of "warmer", "cooler"
        Turn each hue by at most that angle toward orange (30°) or azure (210°).
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.shift_hue(np.uint8([150, 100, 100]), 120)
    array([ 86, 136,  86], dtype=uint8)
    """
@overload
def shift_hue(image: _Image, degrees: float = 10.0, *, toward: Literal["warmer", "cooler"] | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def denoise_chroma(image: NDArray[Any], *, kind: Literal["median", "gaussian", "mask"] = 'median', size: int | str = 5, sigma: float | str = 2.0, space: Literal["yiq", "ihls"] = 'yiq', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Remove color noise, leaving luminance and its detail untouched.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    kind : one of "median", "gaussian", "mask"
        A median keeps color edges sharp; a Gaussian is smoother; the 3×3 mask with 2 at its
        center is the gentlest.
    size : an odd number from 1 to 31, in px
        The side of the median's square.
    sigma : a number from 0 to 100, in px
        The width of the Gaussian.
    space : one of "yiq", "ihls"
        Filter I and Q, or the vector (S cos H, S sin H).
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.denoise_chroma(np.uint8([[[76] * 3, [255, 0, 0], [76] * 3]]), size=3)[0, 1]
    array([76, 76, 76], dtype=uint8)
    """
@overload
def denoise_chroma(image: _Image, *, kind: Literal["median", "gaussian", "mask"] = 'median', size: int | str = 5, sigma: float | str = 2.0, space: Literal["yiq", "ihls"] = 'yiq', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def gamma(image: NDArray[Any], exponent: ArrayLike | Sequence[ArrayLike] = 0.7, *, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Raise luminance to a power; with three exponents, each channel to its own.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    exponent : a number from 0.01 to 100, or three of them (R, G, B)
        Below 1 brightens, above 1 darkens.
    channel : one of "luminance", "all", "red", "green", "blue"
        What to change: luminance, which keeps hue, or all channels or one, which does not.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.gamma(np.uint8([80, 60, 40]), 0.5)
    array([160, 120,  80], dtype=uint8)
    """
@overload
def gamma(image: _Image, exponent: ArrayLike | Sequence[ArrayLike] = 0.7, *, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def tone_curve(image: NDArray[Any], points: ArrayLike | Sequence[ArrayLike] = ((0.1, 0.2), (0.6, 0.8)), *, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Pass luminance through a curve; with three curves, each channel through its own.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    points : a list of (input, output) points, or three of them (R, G, B)
        The curve runs from (0, 0) through these to (1, 1), in fractions of white.
    channel : one of "luminance", "all", "red", "green", "blue"
        What to change: luminance, which keeps hue, or all channels or one, which does not.
    method : one of "scale", "shift", "hybrid", "lightness"
        How a color follows its luminance: scale keeps its purity, as more light would;
        shift keeps its distance from gray, so that dark noise stays gray; hybrid mixes the
        two; lightness works on CIELAB's L* in place of luminance, and keeps a* and b*.
    mix : a number from 0 to 1
        The share of scale in hybrid.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    shadow_color : one of "gain", "threshold"
        Mute the garish colors of brightened shadows: by the gain that a pixel had, or below
        a threshold of its original luminance.
    shadow_strength : a number from 0 to 2
        How much a gain mutes the color.
    shadow_exponents : two numbers (p, q) from 0 to 10
        The powers of the rise in luminance and of the saturation, in muting by gain.
    shadow_threshold : a number from 0.001 to 1
        The luminance from which color is kept.
    shadow_peak : a number from 0 to 4
        The saturation factor above the threshold.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.tone_curve(np.uint8([8, 4, 2]), [(10 / 255, 40 / 255), (150 / 255, 1)])
    array([32, 16,  8], dtype=uint8)
    """
@overload
def tone_curve(image: _Image, points: ArrayLike | Sequence[ArrayLike] = ((0.1, 0.2), (0.6, 0.8)), *, channel: Literal["luminance", "all", "red", "green", "blue"] = 'luminance', method: Literal["scale", "shift", "hybrid", "lightness"] = 'scale', mix: float = 0.5, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt601', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', shadow_color: Literal["gain", "threshold"] | None = None, shadow_strength: float = 0.2, shadow_exponents: _Numbers = (0.3333333333333333, 3.0), shadow_threshold: float = 0.1568627450980392, shadow_peak: float = 1.0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def balance(image: NDArray[Any], *, light: _Image | _Numbers | None = None, dark: _Image | _Numbers | None = None, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Remove a color cast, by making one or two reference colors gray.

    Each keeps its luminance. One reference sets a gain for each channel; two set an offset too.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    light : a color (R, G, B) in the image's units, or labels or a mask
        A light color that should be gray, or where it is.
    dark : a color (R, G, B) in the image's units, or labels or a mask
        A dark color that should be gray, or where it is.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.balance(np.uint8([231, 224, 198]), light=(231, 224, 198))
    array([223, 223, 223], dtype=uint8)
    """
@overload
def balance(image: _Image, *, light: _Image | _Numbers | None = None, dark: _Image | _Numbers | None = None, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def flat_field(image: NDArray[Any], blank: _Image, *, neutral: bool = True, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Even out the illumination, by dividing by a blank field and restoring its mean.

    Where the blank field is 0 or transparent, the image is left as it is.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    blank : a color image
        An image of the empty field, taken in the same light.
    neutral : true or false
        Also make the empty field gray, which removes the lamp's color.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> blank = np.uint8([[[100] * 3, [200] * 3]])
    >>> cs.flat_field(blank // 2, blank)[0, :, 0]
    array([75, 75], dtype=uint8)
    """
@overload
def flat_field(image: _Image, blank: _Image, *, neutral: bool = True, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def grow_cells(image: NDArray[Any], nuclei: _Image, *, distance: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.int32]:
    r"""Grow each nucleus into a cell that has its number, until it meets its neighbors.

    These are the cells whose cytoplasm `count_positive` grades. A mask's patches are numbered as
    `label_grains` numbers them.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    nuclei : labels or a mask
        The nuclei: numbered, or as a mask.
    distance : a number from 0 to 1000, in µm
        How far a cell reaches beyond its nucleus: by default 5 µm. With no pixel size it is
        in pixels, and by default a nucleus's radius.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.grow_cells(np.zeros((1, 9, 3)), [[0, 0, 0, 7, 0, 0, 4, 0, 0]], distance=2).tolist()
    [[0, 7, 7, 7, 7, 4, 4, 4, 4]]
    """
@overload
def grow_cells(image: _Image, nuclei: _Image, *, distance: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def density_map(image: NDArray[Any], labels: _Image, *, size: float | str = 250, of: Literal["objects", "area"] = 'objects', within: _Image | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""A map of how many objects, or how much of a mask, each square of a grid holds.

    Objects are per mm², or per pixel if the image has no pixel size. The squares are those of
    `Regions.grid`, and a notice names the hot spot. What does not count is NaN.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    labels : labels or a mask
        Numbered objects, or a mask.
    size : a number from 1 up, in px
        The side of a square.
    of : one of "objects", "area"
        Objects for each unit of area, or their share of it.
    within : labels or a mask
        A mask, such as the tissue, that the regions are cut down to. Shares and densities
        are of it.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.density_map(np.zeros((1, 8, 3)), [[1, 0, 2, 0, 0, 3, 0, 0]], size=4).tolist()
    [[0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25]]
    """
@overload
def density_map(image: _Image, labels: _Image, *, size: float | str = 250, of: Literal["objects", "area"] = 'objects', within: _Image | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def hot_spot(table: DataFrame, *, column: str | Sequence[str] | None = None) -> DataFrame:
    r"""The row of the region with the highest value, for each image, plane and phase or class.

    Regions with less than half the area of the largest, such as slivers at the tissue's edge, are
    passed over.

    Parameters
    ----------
    table : a pandas table
    column : a name, or a list of them
        What is to be highest: by default, the main number.

    Examples
    --------
    >>> image, mask = np.zeros((2, 4, 3)), [[1, 0, 1, 1], [0, 0, 0, 1]]
    >>> table = cs.measure(image, mask, roi=cs.Regions.grid(image.shape, 2))
    >>> cs.hot_spot(table)[["area_fraction", "region"]]
       area_fraction           region
    0           0.75  row 1, column 2
    """

@overload
def filter_grains(image: NDArray[Any], labels: _Image, *, min_diameter: float | None = None, max_diameter: float | None = None, min_circularity: float = 0.0, min_solidity: float = 0.0, max_aspect_ratio: float | None = None, drop_border: bool = False, phases: _Image | None = None, drop_phase: int = 1, length_unit: Literal["pixel", "femtometer", "picometer", "angstrom", "nanometer", "micrometer", "millimeter", "centimeter", "inch", "decimeter", "foot", "yard", "meter", "hectometer", "kilometer", "mile"] | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.int32]:
    r"""Keep the grains whose size and shape are within limits, and drop the rest.

    The limits apply to the columns of `measure(per="grain")`, and include their ends. Each grain
    that stays has the number that it has there as `grain`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    labels : labels or a mask
        Numbered objects, phases or a mask.
    min_diameter : a number from 0 up
        The least diameter, in the image's unit of length, or in pixels if it has none.
    max_diameter : a number from 0 up
        The greatest diameter, in the image's unit of length, or in pixels if it has none.
    min_circularity : a number from 0 to 1
        A disk has 1, and a ragged grain less.
    min_solidity : a number from 0 to 1
        A convex grain has 1, and a clump less.
    max_aspect_ratio : a number from 1 up
        A grain's length over its width.
    drop_border : true or false
        Drop the grains that the edge of the image, or of what was scanned, cuts.
    phases : labels or a mask
        The phases, to drop the grains of one, such as pores.
    drop_phase : a whole number from 0 up
        With phases, the one whose grains are dropped.
    length_unit : one of "pixel", "femtometer", "picometer", "angstrom", "nanometer", "micrometer", "millimeter", "centimeter", "inch", "decimeter", "foot", "yard", "meter", "hectometer", "kilometer", "mile"
        The unit of the diameters, if not the image's.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.filter_grains(np.zeros((1, 6, 3)), [[1, 0, 1, 1, 1, 0]], min_diameter=1.5).tolist()
    [[0, 0, 2, 2, 2, 0]]
    """
@overload
def filter_grains(image: _Image, labels: _Image, *, min_diameter: float | None = None, max_diameter: float | None = None, min_circularity: float = 0.0, min_solidity: float = 0.0, max_aspect_ratio: float | None = None, drop_border: bool = False, phases: _Image | None = None, drop_phase: int = 1, length_unit: Literal["pixel", "femtometer", "picometer", "angstrom", "nanometer", "micrometer", "millimeter", "centimeter", "inch", "decimeter", "foot", "yard", "meter", "hectometer", "kilometer", "mile"] | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def measure(image: _Image, labels: _Image, *, per: Literal["phase", "grain", "object"] = 'phase', roi: _Image | Regions | None = None, within: _Image | None = None, weighted: bool = True, names: Sequence[str] | Mapping[int, str] | None = None, phases: _Image | None = None, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] | None = None, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, others: Sequence[_Image] | Mapping[str, _Image] = (), views: Sequence[_Image] | Mapping[str, _Image] = (), grid: int | str | None = None, white_level: float | None = None, channel_axis: int = -1) -> DataFrame:
    r"""A pandas table of the area and mean color of each phase, grain or object, plane by plane.

    `area` is in the image's units, which `unit` names, and `area_fraction` is of the plane or of
    the region's `total_area`. Then come the circular mean `hue` with its `resultant_length`, the
    mean IHLS `luminance` and `saturation`, CIELAB `L`, `a` and `b`, and in pixels the centroid
    (`row`, `column`) and bounds (`top`, `left`, `bottom`, `right`). Where there is nothing to
    average the value is NaN, and `attrs["note"]` says why.

    Grains and objects also have their `diameter`, `feret_max`, `feret_min`, Crofton `perimeter`,
    `major_axis` and `minor_axis` in `length_unit`, and their `circularity`, `solidity`,
    `aspect_ratio`, `orientation` and `on_border`. A region's edge cuts phases and grains. An object
    belongs, whole, to the regions that hold its center, so counts in adjoining regions add up.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    labels : labels or a mask
        The phases, a mask or numbered objects. 0 is not measured.
    per : one of "phase", "grain", "object"
        A row for each phase, for each grain (a connected patch of one label), or for each
        object (a number, or a mask's patch).
    roi : Regions, or labels or a mask
        Where to measure. Nothing outside it counts, and each named region gets its own
        rows.
    within : labels or a mask
        A mask, such as the tissue, that the regions are cut down to. Shares and densities
        are of it.
    weighted : true or false
        Weigh each hue by its saturation, so that near-grays have little say.
    names : a list of names from label 1 on, or a dictionary from labels to names
        What the phases are called.
    phases : labels or a mask
        Adds the phase that most of each object's pixels have.
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        Adds the mean density of these stains.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is found in the image.
    estimate : true or false
        Find these stains' own colors in each image, and its background unless that is
        given.
    others : a list, each a gray image
        Adds the mean of each of these images.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    grid : a whole number from 1 up, in px
        The spacing of a grid, whose points on each grain are counted, as in a Wolman count.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Wolman, M. G. (1954). A method of sampling coarse river-bed material. Transactions,
      American Geophysical Union 35, 951–956.
    - Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by
      color deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.

    Examples
    --------
    >>> image = np.uint8([[[0, 0, 255], [9, 9, 9]], [[9, 9, 9], [9, 9, 9]]])
    >>> cs.measure(image, cs.select(image, hue=(170, 250)))[["pixels", "area_fraction"]]
       pixels  area_fraction
    0       1           0.25
    """

def count_positive(image: _Image, nuclei: _Image, *, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hdx', stain: str | int = 2, above: float = 0.2, moderate: float = 0.4, strong: float = 0.6, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, roi: _Image | Regions | None = None, within: _Image | None = None, per: Literal["plane", "cell"] = 'plane', compartment: Literal["nucleus", "cytoplasm", "cell"] = 'nucleus', distance: float | None = None, classes: _Image | None = None, names: Sequence[str] | Mapping[int, str] | None = None, graded: Sequence[Sequence[float | str]] | None = None, white_level: float | None = None, channel_axis: int = -1) -> DataFrame:
    r"""How many cells there are in each plane, and how many of them are positive for a stain.

    A cell is a number in `nuclei`, or a patch if that is a mask. It belongs to the regions that
    hold its nucleus's center, and is graded by the stain's mean optical density in its
    `compartment`. `h_score` is the percentage of weak cells, plus twice that of moderate and three
    times that of strong ones. `density` is cells over `area`: that of the scanned part of the plane
    or region. `cells_per_mm2` needs a pixel size. With `per="cell"` the table has each cell's
    density, `grade` and center (`row`, `column`) instead.

    There is a warning if the stain lies around the nuclei that are graded. A slide that is plainly
    H&E gets no `positive_fraction` or `h_score` for DAB.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    nuclei : labels or a mask
        The nuclei: numbered, or as a mask.
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.
    stain : a stain's name, or its number from 1 to 3
        The one that marks a positive cell.
    above : a number from 0 up
        The mean optical density above which a cell is positive.
    moderate : a number from 0 up
        The mean optical density above which a cell is moderately stained.
    strong : a number from 0 up
        The mean optical density above which a cell is strongly stained.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is found in the image.
    estimate : true or false
        Find these stains' own colors in each image, and its background unless that is
        given.
    roi : Regions, or labels or a mask
        Where to measure. Nothing outside it counts, and each named region gets its own
        rows.
    within : labels or a mask
        A mask, such as the tissue, that the regions are cut down to. Shares and densities
        are of it.
    per : one of "plane", "cell"
        A row for each plane, or for each cell.
    compartment : one of "nucleus", "cytoplasm", "cell"
        The part of a cell that the stain marks.
    distance : a number from 0 to 1000, in µm
        How far a cell reaches beyond its nucleus: by default 5 µm. With no pixel size it is
        in pixels, and by default a nucleus's radius.
    classes : labels or a mask
        The cells' classes, each of which gets its own row.
    names : a list of names from label 1 on, or a dictionary from labels to names
        What the classes are called.
    graded : a list of (row, column, grade), a stack's plane first, with grades of "negative", "weak", "moderate", "strong", "positive"
        Cells that were graded by eye, by their places.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by
      color deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.
    - Macenko, M. and others (2009). A method for normalizing histology slides for
      quantitative analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.
    - McCarty, K. S. and others (1985). Estrogen receptor analyses: correlation of
      biochemical and immunohistochemical methods using monoclonal antireceptor antibodies.
      Archives of Pathology and Laboratory Medicine 109, 716–721.

    Examples
    --------
    >>> image = np.uint8([[[110, 70, 40], [255, 255, 255], [90, 90, 160]]])
    >>> cs.count_positive(image, [[1, 0, 2]])[["cells", "positive_fraction", "h_score"]]
       cells  positive_fraction  h_score
    0      2                0.5    150.0
    """

def qfl(table: DataFrame, *, quartz: int | str | Sequence[int | str] | None = None, feldspar: int | str | Sequence[int | str] | None = None, lithics: int | str | Sequence[int | str] | None = None, fields: Literal["folk", "dickinson"] = 'folk') -> DataFrame:
    r"""The shares of quartz, feldspar and lithics among themselves, and the rock's name.

    The table is `measure`'s or `estimate_shares`'. Each image, plane and region gets a row with
    `Q`, `F` and `L`, which add up to 1, and the `field` that they lie in. Phases at no corner, such
    as pores and cement, are left out. Counted shares give 95% intervals, such as `Q_low` and
    `Q_high`.

    Parameters
    ----------
    table : a pandas table
    quartz : a label or name, or a list of them
        The phases that count as quartz. By default, those that are called so.
    feldspar : a label or name, or a list of them
        The phases that count as feldspar. By default, those that are called so.
    lithics : a label or name, or a list of them
        The phases that count as rock fragments. By default, those that are called so.
    fields : one of "folk", "dickinson"
        Folk's names of sandstones, or Dickinson's provenances.

    References
    ----------
    - Folk, R. L. (1980). Petrology of Sedimentary Rocks. Hemphill, Austin.
    - Dickinson, W. R., Beard, L. S., Brakenridge, G. R., Erjavec, J. L., Ferguson, R. C.,
      Inman, K. F., Knepp, R. A., Lindberg, F. A., and Ryberg, P. T. (1983). Provenance of
      North American Phanerozoic sandstones in relation to tectonic setting. Geological
      Society of America Bulletin 94, 222–235.

    Examples
    --------
    >>> phases = np.repeat([[1, 2, 3, 4]], [5, 16, 3, 1], axis=1)
    >>> names = ["pores", "quartz", "feldspar", "rock fragments"]
    >>> cs.qfl(cs.measure(np.zeros((1, 25, 3)), phases, names=names))[["Q", "F", "L", "field"]]
         Q     F     L      field
    0  0.8  0.15  0.05  subarkose
    """

def size_distribution(table: DataFrame, *, size: Literal["diameter", "feret_min", "feret_max", "minor_axis", "major_axis"] = 'diameter', phase: int | str | Sequence[int | str] | None = None, kind: Literal["grains", "pores", "cells"] | None = None, border: Literal["keep", "drop", "correct"] = 'keep', per: str | Sequence[str] | None = None) -> DataFrame:
    r"""The percentiles, mean, sorting and classes of the grain sizes in a table of `measure`.

    Each phase in each image, plane and region has a row `by` number, one by area and, if it was
    measured with a `grid`, one by that. `D5` to `D95` are the sizes that so many percent lie below,
    with bootstrap 95% intervals such as `D50_low` and `D50_high`. `mean_phi`, `sorting_phi`,
    `skewness_phi` and `kurtosis_phi` are Folk and Ward's, and need a pixel size: without one they
    are NaN, and `attrs["note"]` says so. Grains also get the verbal classes of those, and the
    share of each of Wentworth's classes.

    Numbered grains of several minerals make one distribution, without those called pores. Unless
    `kind` says so, these are no grains: pores, the patches of several phases, and a framework.

    Parameters
    ----------
    table : a pandas table
    size : one of "diameter", "feret_min", "feret_max", "minor_axis", "major_axis"
        The column that is a grain's size. feret_min is the nearest to a sieve's, and
        minor_axis, of the fitted ellipse, is the b-axis.
    phase : a label or name, or a list of them
        The phases whose objects make one distribution. The rest are left out.
    kind : one of "grains", "pores", "cells"
        What the objects are. Only grains get Wentworth's names.
    border : one of "keep", "drop", "correct"
        Grains that the edge of the image or region cuts are kept as they are, or dropped.
        To correct is to drop them and to weigh the rest by their chance of lying whole.
    per : a name, or a list of them
        The columns that keep rows apart: "sample" pools its images.

    References
    ----------
    - Wentworth, C. K. (1922). A scale of grade and class terms for clastic sediments.
      Journal of Geology 30, 377–392.
    - Folk, R. L., and Ward, W. C. (1957). Brazos River bar: a study in the significance of
      grain size parameters. Journal of Sedimentary Petrology 27, 3–26.
    - Efron, B. (1979). Bootstrap methods: another look at the jackknife. Annals of
      Statistics 7, 1–26.
    - Miles, R. E. (1974). On the elimination of edge effects in planar sampling. In
      Harding, E. F., and Kendall, D. G. (eds.), Stochastic Geometry, 228–247. Wiley.
    - Lantuéjoul, C. (1980). On the estimation of mean values in individual analysis of
      particles. Microscopica Acta, Supplement 5, 266–273.

    Examples
    --------
    >>> image = np.zeros((1, 13, 3), np.uint8)
    >>> grains = cs.measure(image, [[1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1]], per="grain")
    >>> cs.size_distribution(grains)[["by", "D50"]].round(2)
           by   D50
    0  number  1.13
    1    area  3.39
    """

def pore_widths(labels: _Image, *, phase: int = 1, per: Literal["plane", "width"] = 'plane', roi: _Image | Regions | None = None, within: _Image | None = None, max_width: int | str = 256) -> DataFrame:
    r"""The distribution by area of one phase's `local_thickness`, in the image's unit.

    `D5` to `D95` are the widths that so many percent of the pores' area lie below, and `mean_width`
    is their mean. With `per="width"`, each `width` has its `area` and its `share` of the pores.
    Pores need not be told apart for this. A region's edge is no wall.

    Parameters
    ----------
    labels : labels or a mask, as an array, a pyramid or a Picture
    phase : a whole number from 1 up
        The pores' label; in a mask, 1.
    per : one of "plane", "width"
        A row of percentiles, or a row for each width.
    roi : Regions, or labels or a mask
        Where to measure. Nothing outside it counts, and each named region gets its own
        rows.
    within : labels or a mask
        A mask, such as the tissue, that the regions are cut down to. Shares and densities
        are of it.
    max_width : a whole number from 1 to 8192, in px
        What is wider is given this width. The greater it is, the more each tile must read
        around it.

    References
    ----------
    - Hildebrand, T., and Rüegsegger, P. (1997). A new method for the model-independent
      assessment of thickness in three-dimensional images. Journal of Microscopy 185, 67–75.

    Examples
    --------
    >>> cs.pore_widths([[0, 1, 0, 1, 1, 1, 0]])[["D16", "D50", "mean_width"]]
       D16  D50  mean_width
    0  1.0  3.0         2.5
    """

@overload
def local_thickness(labels: NDArray[Any], *, max_width: int | str = 256) -> NDArray[np.float32]:
    r"""The diameter, in whole pixels, of the largest disk within its label that holds each pixel.

    Of a mask of pores, that is their width. Label 0 gets 0. The image's edge is no wall: a disk
    may reach beyond it. It is exact up to `max_width`, beyond memory too.

    Parameters
    ----------
    labels : labels or a mask, as an array, a pyramid or a Picture
    max_width : a whole number from 1 to 8192, in px
        What is wider is given this width. The greater it is, the more each tile must read
        around it.

    References
    ----------
    - Hildebrand, T., and Rüegsegger, P. (1997). A new method for the model-independent
      assessment of thickness in three-dimensional images. Journal of Microscopy 185, 67–75.

    Examples
    --------
    >>> cs.local_thickness([[0, 1, 1, 0, 1, 1, 1, 0]])
    array([[0., 2., 2., 0., 3., 3., 3., 0.]], dtype=float32)
    """
@overload
def local_thickness(labels: _Image, *, max_width: int | str = 256) -> Any: ...

def hue_statistics(image: _Image, *, weighted: bool = True, mask: _Image | None = None, white_level: float | None = None, channel_axis: int = -1) -> HueStatistics:
    r"""The circular mean of hue, as `.mean`, and how alike the hues are, as `.resultant_length`.

    Grays have no hue and take no part. With no colored pixel both are NaN, and `.note` says why.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    weighted : true or false
        Weigh each hue by its saturation, so that near-grays have little say.
    mask : labels or a mask
        The pixels to count: those where it is not 0.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> round(cs.hue_statistics(np.uint8([[255, 0, 0], [255, 0, 17]])).mean)
    358
    """

def histogram(image: _Image, component: str = 'hue', *, against: str | None = None, space: _Space = 'ihls', weighted: bool = True, bins: int | None = None, mask: _Image | None = None, weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> Histogram:
    r"""The histogram of a component, or of one against another, as `(counts, edges)`.

    A histogram of hue alone leaves out grays, which have none.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    component : the name of one of the space's components
        The component to count.
    against : the name of one of the space's components
        A second one, along the second axis.
    space : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space that the components are of.
    weighted : true or false
        Weigh a hue by the pixel's IHLS saturation S, and a brightness by 1 − S. Other
        components, and two against each other, are plain counts.
    bins : a whole number from 1 to 4096
        Bins over the whole range: by default 360 for hue, or 256.
    mask : labels or a mask
        The pixels to count: those where it is not 0.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> counts, edges = cs.histogram(np.uint8([[255, 0, 0], [0, 0, 51], [9, 9, 9]]), bins=3)
    >>> counts.round(2).tolist(), edges.tolist()
    ([1.0, 0.0, 0.2], [0.0, 120.0, 240.0, 360.0])
    """

@overload
def closing(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Fill small features of lesser colors (by default, gray gaps) with the colors around them.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.closing(np.uint8([[[200, 0, 0], [90, 90, 90], [200, 0, 0]]]), 3)[0, 1]
    array([200,   0,   0], dtype=uint8)
    """
@overload
def closing(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def opening(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Remove small features of greater colors (by default, colorful specks).

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.opening(np.uint8([[[90, 90, 90], [200, 0, 0], [90, 90, 90]]]), 3)[0, 1]
    array([90, 90, 90], dtype=uint8)
    """
@overload
def opening(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def dilation(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Grow the greater colors: each pixel takes the greatest under the mirrored footprint.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.dilation(np.uint8([[[255, 0, 0], [0, 255, 0]]]), 3)[0, 0]
    array([  0, 255,   0], dtype=uint8)
    """
@overload
def dilation(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def erosion(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Shrink the greater colors: each pixel takes the least under the footprint.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.erosion(np.uint8([[[255, 0, 0], [0, 255, 0]]]), 3)[0, 1]
    array([255,   0,   0], dtype=uint8)
    """
@overload
def erosion(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def top_hat(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, kind: Literal["closing", "opening"] = 'closing', order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""Find small features, as the polar distance between an image and its closing or opening.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    kind : one of "closing", "opening"
        The closing finds gray features among colorful ones (grout, cement, gaps); the
        opening finds colorful specks on gray.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.top_hat(np.uint8([[[255, 0, 0], [54, 54, 54], [255, 0, 0]]]), 3).round(2)
    array([[0., 1., 0.]], dtype=float32)
    """
@overload
def top_hat(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, kind: Literal["closing", "opening"] = 'closing', order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def morphological_gradient(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""Outline regions, as the polar distance between the dilation and the erosion.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.morphological_gradient(np.uint8([[[0] * 3, [0] * 3, [255] * 3]]), 3)
    array([[0., 1., 1.]], dtype=float32)
    """
@overload
def morphological_gradient(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def reconstruction(image: NDArray[Any], footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, kind: Literal["opening", "closing"] = 'opening', order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Open or close by reconstruction: what the footprint fits into anywhere keeps its exact shape.

    It needs whole planes in memory, and refuses data too large for that.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    footprint : the side of a square, a shape like {"shape": "disk", "radius": 5}, or an array, in px
        The neighborhood. Features that it does not fit into are the ones affected.
    kind : one of "opening", "closing"
        Remove small features of greater colors, or fill those of lesser ones.
    order : one of "saturation", "luminance", "hue", or a color (R, G, B) in the image's units
        What makes a color greater: more saturation, more luminance, a hue nearer to the
        origin, or nearness to a given color. Dilation grows the greater colors.
    hue_origin : a number from -360 to 360, in °
        The greatest hue. Unless hue comes first, it only breaks ties.
    step : a number from 0 to 180
        Coarsen the first level to steps of this size, so that the second gets a say: a
        fraction of white, or degrees if hue comes first.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.
    - Vincent, L. (1993). Morphological grayscale reconstruction in image analysis:
      applications and efficient algorithms. IEEE Transactions on Image Processing 2,
      176–201.

    Examples
    --------
    >>> cs.reconstruction(np.uint8([[[90, 90, 90], [200, 0, 0], [90, 90, 90]]]), 3)[0, 1]
    array([90, 90, 90], dtype=uint8)
    """
@overload
def reconstruction(image: _Image, footprint: int | Mapping[str, str | float] | ArrayLike | Sequence[tuple[ArrayLike, int]] = 5, *, kind: Literal["opening", "closing"] = 'opening', order: Literal["saturation", "luminance", "hue"] | _Numbers = 'saturation', hue_origin: float = 0.0, step: float | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def classify_objects(image: NDArray[Any], objects: _Image, samples: _Image | Mapping[str, Any], *, views: Sequence[_Image] | Mapping[str, _Image] = (), earlier: Mapping[str, Any] | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.integer[Any]]:
    r"""Give each object the class of the marked ones that it is most like.

    It goes by color, shape and texture, and by those of the neighbors. One pixel marks an object,
    which keeps that class; about ten of each class are enough. A recipe records what was learned,
    and you are warned of an image whose objects look unlike it.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    objects : labels or a mask
        Cells or grains: numbered, or as a mask.
    samples : the classes from learn_classes, or labels or a mask
        A mark of its class's label on a few objects of each class, and 0 elsewhere.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    earlier : the classes from learn_classes
        Classes that the marks are added to.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> image = np.full((1, 7, 3), 240, np.uint8)
    >>> image[0, ::2] = (80, 70, 150), (130, 80, 40), (85, 75, 150), (125, 80, 45)
    >>> cs.classify_objects(image, [[1, 0, 2, 0, 3, 0, 4]], [[1, 0, 2, 0, 0, 0, 0]]).tolist()
    [[1, 0, 2, 0, 1, 0, 2]]
    """
@overload
def classify_objects(image: _Image, objects: _Image, samples: _Image | Mapping[str, Any], *, views: Sequence[_Image] | Mapping[str, _Image] = (), earlier: Mapping[str, Any] | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def learn_classes(image: _Image, objects: _Image, samples: _Image, *, views: Sequence[_Image] | Mapping[str, _Image] = (), earlier: Mapping[str, Any] | None = None, white_level: float | None = None, channel_axis: int = -1) -> dict[str, Any]:
    r"""What `classify_objects` learns from marks, as plain data to give it in their place.

    With `earlier`, the marks are added to classes that were learned on other images.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    objects : labels or a mask
        Cells or grains: numbered, or as a mask.
    samples : labels or a mask
        A mark of its class's label on a few objects of each class, and 0 elsewhere.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    earlier : the classes from learn_classes
        Classes that the marks are added to.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> image = np.uint8([[(80, 70, 150), (240, 240, 240), (130, 80, 40)]])
    >>> classes = cs.learn_classes(image, [[1, 0, 2]], [[1, 0, 2]])
    >>> cs.classify_objects(image[:, ::-1], [[1, 0, 2]], classes).tolist()
    [[2, 0, 1]]
    """

@overload
def label_grains(labels: NDArray[Any]) -> NDArray[np.int32]:
    r"""Give a number to each patch of one label whose pixels touch at a side or a corner.

    Patches are numbered from 1 in the order of their first pixels, plane after plane, as
    `measure(per="grain")` numbers them. Grains that touch stay one; `separate_grains` splits them.

    Parameters
    ----------
    labels : labels or a mask, as an array, a pyramid or a Picture

    Examples
    --------
    >>> cs.label_grains([[1, 1, 0, 1], [2, 0, 0, 1]])
    array([[1, 1, 0, 2],
           [3, 0, 0, 2]], dtype=int32)
    """
@overload
def label_grains(labels: _Image) -> Any: ...

@overload
def find_nuclei(image: NDArray[Any], stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hex', *, diameter: float | str | None = None, splitting: float = 0.0, background: _Numbers | Literal['glass'] | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.int32]:
    r"""Outline and number the nuclei of a stained slide, brown ones as well as blue.

    A small trained network finds them. Bare glass, ink and dust have no nuclei.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        Not needed: the network knows H&E and IHC.
    diameter : a number from 5 to 400, in px
        The width of a typical nucleus. By default it is estimated.
    splitting : a number from -1 to 1
        Below 0 leans toward merging, and above 0 toward splitting.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        Not needed: the light is found in the image.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ronneberger, O., Fischer, P. and Brox, T. (2015). U-Net: convolutional networks for
      biomedical image segmentation. MICCAI 2015, LNCS 9351, 234-241.
    - Stringer, C., Wang, T., Michaelos, M. and Pachitariu, M. (2021). Cellpose: a
      generalist algorithm for cellular segmentation. Nature Methods 18, 100-106.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :80]
    >>> slide = np.full((40, 80, 3), 240, np.uint8)
    >>> slide[np.hypot(y - 20, x - 20) < 10] = 80, 70, 150
    >>> slide[np.hypot(y - 20, x - 60) < 10] = 130, 80, 40
    >>> cs.find_nuclei(slide)[20, ::20].tolist()
    [0, 1, 0, 2]
    """
@overload
def find_nuclei(image: _Image, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hex', *, diameter: float | str | None = None, splitting: float = 0.0, background: _Numbers | Literal['glass'] | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def find_grains(image: NDArray[Any], *, diameter: float | str | None = None, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.int32]:
    r"""Outline and number grains that have matrix, pores or shadow between them.

    A small trained network finds them, in photos of gravel or sand and in thin sections. For a
    mask of the grains, or a mosaic with nothing between them, use `separate_grains`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    diameter : a number from 5 up, in px
        The width of a typical grain. By default it is estimated.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ronneberger, O., Fischer, P. and Brox, T. (2015). U-Net: convolutional networks for
      biomedical image segmentation. MICCAI 2015, LNCS 9351, 234-241.
    - Stringer, C., Wang, T., Michaelos, M. and Pachitariu, M. (2021). Cellpose: a
      generalist algorithm for cellular segmentation. Nature Methods 18, 100-106.

    Examples
    --------
    >>> y, x = np.mgrid[:60, :120]
    >>> section = np.full((60, 120, 3), (40, 110, 190), np.uint8)
    >>> section[np.hypot(y - 30, x - 30) < 18] = 230, 225, 210
    >>> section[np.hypot(y - 30, x - 90) < 15] = 200, 170, 130
    >>> cs.find_grains(section)[30, ::30].tolist()
    [0, 1, 0, 2]
    """
@overload
def find_grains(image: _Image, *, diameter: float | str | None = None, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def separate_grains(image: NDArray[Any], labels: _Image | None = None, *, diameter: float | str | None = None, splitting: float = 0.0, views: Sequence[_Image] | Mapping[str, _Image] = (), white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.int32]:
    r"""Split a mask, phases or the whole image into grains, by shape and color, and number them.

    Every pixel of the labels goes to one grain, and no grain spans two phases.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    labels : labels or a mask
        A mask of the grains, or phases. With none, the whole image is divided.
    diameter : a number from 3 up, in px
        The width of a typical grain. By default it is estimated.
    splitting : a number from -1 to 1
        Below 0 leans toward merging, and above 0 toward splitting.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :64]
    >>> pair = np.minimum(np.hypot(y - 20, x - 18), np.hypot(y - 20, x - 46)) < 15
    >>> cs.separate_grains(np.zeros((40, 64, 3)), pair)[20, ::20].tolist()
    [0, 1, 2, 2]
    """
@overload
def separate_grains(image: _Image, labels: _Image | None = None, *, diameter: float | str | None = None, splitting: float = 0.0, views: Sequence[_Image] | Mapping[str, _Image] = (), white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def classify(image: NDArray[Any], samples: _Image | Mapping[str, Any] | Literal['blue-epoxy'], *, views: Sequence[_Image] | Mapping[str, _Image] = (), texture: bool = False, adapt: bool = False, earlier: Mapping[str, Any] | Literal['blue-epoxy'] | None = None, grains: _Image | None = None, confidence: Literal[False] = False, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.integer[Any]]:
    r"""Give every pixel the label of the sampled phase that it is most like.

    A phase may hold several colors. `"blue-epoxy"` needs no dabs: it gives 1 to dyed pores and 2
    to the rest. Pixels that are NaN or fully transparent in every view get 0.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    samples : the phases from learn_phases, or "blue-epoxy", or labels or a mask
        Dabs of a label on each phase, and 0 elsewhere.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    texture : true or false
        Go by the surroundings too: twinning, dust, fineness of grain.
    adapt : true or false
        Fit phases that were learned elsewhere to this image's lamp and dye.
    earlier : the phases from learn_phases, or "blue-epoxy"
        Phases that the dabs are added to.
    grains : labels or a mask
        Numbered grains, each to get the phase that most of it has.
    confidence : true or false
        Also give how sure each pixel's phase is, from 0 to 1.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> image = np.uint8([[40, 90, 200], [50, 99, 190], [240, 230, 200], [200, 190, 170]])
    >>> cs.classify(image, [1, 0, 2, 0]).tolist()
    [1, 1, 2, 2]
    >>> cs.classify(image, "blue-epoxy").tolist()
    [1, 1, 2, 2]
    """
@overload
def classify(image: _Image, samples: _Image | Mapping[str, Any] | Literal['blue-epoxy'], *, views: Sequence[_Image] | Mapping[str, _Image] = (), texture: bool = False, adapt: bool = False, earlier: Mapping[str, Any] | Literal['blue-epoxy'] | None = None, grains: _Image | None = None, confidence: Literal[True], white_level: float | None = None, channel_axis: int = -1) -> Classified: ...
@overload
def classify(image: _Image, samples: _Image | Mapping[str, Any] | Literal['blue-epoxy'], *, views: Sequence[_Image] | Mapping[str, _Image] = (), texture: bool = False, adapt: bool = False, earlier: Mapping[str, Any] | Literal['blue-epoxy'] | None = None, grains: _Image | None = None, confidence: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def learn_phases(image: _Image, samples: _Image, *, views: Sequence[_Image] | Mapping[str, _Image] = (), texture: bool = False, adapt: bool = False, earlier: Mapping[str, Any] | Literal['blue-epoxy'] | None = None, white_level: float | None = None, channel_axis: int = -1) -> dict[str, Any] | str:
    r"""What `classify` learns from samples, as plain data to give it in their place.

    With `earlier`, the dabs are added to phases that were learned before, and one is enough.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    samples : labels or a mask
        Dabs of a label on each phase.
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    texture : true or false
        Go by the surroundings too: twinning, dust, fineness of grain.
    adapt : true or false
        Fit phases that were learned elsewhere to this image's lamp and dye.
    earlier : the phases from learn_phases, or "blue-epoxy"
        Phases that the dabs are added to.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> phases = cs.learn_phases(np.uint8([[30, 90, 190], [240, 240, 240]]), [1, 2])
    >>> cs.classify(np.uint8([[250, 240, 230], [40, 60, 200]]), phases).tolist()
    [2, 1]
    """

@overload
def leave_out(image: NDArray[Any], regions: Regions, *, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Make the outlines that regions exclude transparent, so that no later step counts them.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    regions : Regions
        Those with the outlines to exclude.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> bar = [(0, 1), (0, 3), (1, 3), (1, 1)]
    >>> cs.leave_out(np.zeros((1, 4, 3), np.uint8), cs.Regions(exclude=[bar]))[0, :, 3].tolist()
    [255, 0, 0, 255]
    """
@overload
def leave_out(image: _Image, regions: Regions, *, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def select(image: NDArray[Any], *, space: _Space = 'ihls', sample: _Image | None = None, invert: bool = False, specks: int = 0, holes: int = 0, weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1, hue: Literal["dominant"] | _Numbers | None = ..., luminance: _Numbers | None = ..., saturation: _Numbers | None = ..., cyan: _Numbers | None = ..., magenta: _Numbers | None = ..., yellow: _Numbers | None = ..., wavelength: _Numbers | None = ..., purity: _Numbers | None = ..., Y: _Numbers | None = ..., lightness: _Numbers | None = ..., intensity: _Numbers | None = ..., value: _Numbers | None = ..., brightness: _Numbers | None = ..., chroma: _Numbers | None = ..., L: _Numbers | None = ..., a: _Numbers | None = ..., b: _Numbers | None = ..., u: _Numbers | None = ..., v: _Numbers | None = ..., r: _Numbers | None = ..., g: _Numbers | None = ..., red: _Numbers | None = ..., green: _Numbers | None = ..., blue: _Numbers | None = ..., x: _Numbers | None = ..., y: _Numbers | None = ..., X: _Numbers | None = ..., Z: _Numbers | None = ..., Cb: _Numbers | None = ..., Cr: _Numbers | None = ..., I: _Numbers | None = ..., Q: _Numbers | None = ...) -> NDArray[np.bool_]:
    r"""A mask of the pixels whose components all lie in the given ranges.

    Each range is `component=(from, to)`, ends included, in the units of `convert`; write `L` for
    L*. A hue range may cross 0°, and holds no grays. `hue="dominant"` is the saturation-weighted
    mean hue ± 20°.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    space : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space whose components the ranges are on.
    sample : labels or a mask
        Pixels of the color to select, which set each range that is not given.
    invert : true or false
        Select what lies outside the ranges.
    specks : a whole number from 0 up, in px²
        Drop selected patches that are smaller than this.
    holes : a whole number from 0 up, in px²
        Then fill holes that are smaller than this.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> cs.select(np.uint8([[255, 0, 43], [255, 43, 0], [0, 0, 255]]), hue=(340, 20)).tolist()
    [True, True, False]
    """
@overload
def select(image: _Image, *, space: _Space = 'ihls', sample: _Image | None = None, invert: bool = False, specks: int = 0, holes: int = 0, weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1, hue: Literal["dominant"] | _Numbers | None = ..., luminance: _Numbers | None = ..., saturation: _Numbers | None = ..., cyan: _Numbers | None = ..., magenta: _Numbers | None = ..., yellow: _Numbers | None = ..., wavelength: _Numbers | None = ..., purity: _Numbers | None = ..., Y: _Numbers | None = ..., lightness: _Numbers | None = ..., intensity: _Numbers | None = ..., value: _Numbers | None = ..., brightness: _Numbers | None = ..., chroma: _Numbers | None = ..., L: _Numbers | None = ..., a: _Numbers | None = ..., b: _Numbers | None = ..., u: _Numbers | None = ..., v: _Numbers | None = ..., r: _Numbers | None = ..., g: _Numbers | None = ..., red: _Numbers | None = ..., green: _Numbers | None = ..., blue: _Numbers | None = ..., x: _Numbers | None = ..., y: _Numbers | None = ..., X: _Numbers | None = ..., Z: _Numbers | None = ..., Cb: _Numbers | None = ..., Cr: _Numbers | None = ..., I: _Numbers | None = ..., Q: _Numbers | None = ...) -> Any: ...

def learn_ranges(image: _Image, sample: _Image | None = None, *, space: _Space = 'ihls', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1, hue: Literal["dominant"] | _Numbers | None = ..., luminance: _Numbers | None = ..., saturation: _Numbers | None = ..., cyan: _Numbers | None = ..., magenta: _Numbers | None = ..., yellow: _Numbers | None = ..., wavelength: _Numbers | None = ..., purity: _Numbers | None = ..., Y: _Numbers | None = ..., lightness: _Numbers | None = ..., intensity: _Numbers | None = ..., value: _Numbers | None = ..., brightness: _Numbers | None = ..., chroma: _Numbers | None = ..., L: _Numbers | None = ..., a: _Numbers | None = ..., b: _Numbers | None = ..., u: _Numbers | None = ..., v: _Numbers | None = ..., r: _Numbers | None = ..., g: _Numbers | None = ..., red: _Numbers | None = ..., green: _Numbers | None = ..., blue: _Numbers | None = ..., x: _Numbers | None = ..., y: _Numbers | None = ..., X: _Numbers | None = ..., Z: _Numbers | None = ..., Cb: _Numbers | None = ..., Cr: _Numbers | None = ..., I: _Numbers | None = ..., Q: _Numbers | None = ...) -> dict[str, tuple[float, float]]:
    r"""The ranges that `select` takes from a sample, or for `hue="dominant"`, as its keywords.

    Each holds 98% of the sample.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    sample : labels or a mask
        Pixels of the color to select, which set each range that is not given.
    space : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space whose components the ranges are on.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.learn_ranges(np.uint8([[255, 0, 0], [9, 9, 9]]), hue="dominant")
    {'hue': (340.0, 20.0)}
    """

@overload
def convert(image: NDArray[Any], to: _Space, *, source: _Space = 'rgb', gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""Convert from any color space to any other.

    The result is float32, with hue in degrees and RGB in [0, 1]. Alpha is kept only in RGB.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    to : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space to convert to.
    source : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space that the values are in.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.
    - CIE (2004). Colorimetry, 3rd edition. CIE 15:2004.

    Examples
    --------
    >>> cs.convert(np.uint8([200, 120, 40]), "ihls").round(2)
    array([30.  ,  0.51,  0.63], dtype=float32)
    """
@overload
def convert(image: _Image, to: _Space, *, source: _Space = 'rgb', gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def merge(image: NDArray[Any], second: _Image, third: _Image, *, source: _Space = 'rgb', alpha: _Image | None = None, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Merge three gray images, the channels or the components of a space, into a color image.

    Red, green and blue keep the first one's dtype; components give float32 in [0, 1].

    Parameters
    ----------
    image : a gray image, as an array, a pyramid or a Picture
    second : a gray image
        The second component, or green.
    third : a gray image
        The third component, or blue.
    source : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space that the values are in.
    alpha : a gray image
        The opacity, if there is any.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.merge([[120.0]], [[0.7152]], [[1.0]], source="ihls").round(2)
    array([[[0., 1., 0.]]], dtype=float32)
    """
@overload
def merge(image: _Image, second: _Image, third: _Image, *, source: _Space = 'rgb', alpha: _Image | None = None, gamut: Literal["saturation", "luminance", "channel"] = 'saturation', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def color_difference(a: NDArray[Any], b: _Image | _Numbers, *, metric: Literal["lab", "luv", "ciede2000", "ihls"] = 'lab', source: _Space = 'rgb', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""The difference of each pixel from another image's, or from one color.

    Parameters
    ----------
    a : a color image, as an array, a pyramid or a Picture
    b : a color (R, G, B) in the image's units, or a color image
        The image, or the one color, to compare with.
    metric : one of "lab", "luv", "ciede2000", "ihls"
        The straight distance in CIELAB (ΔE76) or CIELUV, CIEDE2000, or the polar distance
        in IHLS.
    source : one of "cmy", "helmholtz", "hls", "hls-cone", "hsi", "hsv", "hsv-cone", "ihls", "ihls-lightness", "ihls-value", "ihs", "l1", "l2", "lab", "lch", "lchuv", "lhs", "lshuv", "luv", "oklab", "oklch", "rg", "rgb", "xyy", "xyz", "ycbcr", "yiq", "yiq-polar"
        The space that the values are in.
    weights : one of "bt709", "bt601", "mean", or three numbers (R, G, B)
        The shares of red, green and blue in luminance. Three numbers are scaled to sum to
        1.
    primaries : one of "srgb", "linear", "ntsc"
        What the RGB values mean in the CIE spaces and Oklab: sRGB, its primaries with no
        curve (as scientific cameras record), or those of NTSC.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - CIE (2004). Colorimetry, 3rd edition. CIE 15:2004.
    - Sharma, G., Wu, W. and Dalal, E. N. (2005). The CIEDE2000 color-difference formula:
      implementation notes, supplementary test data, and mathematical observations. Color
      Research and Application 30, 21–30.
    - Hanbury, A. and Serra, J. (2002). A 3D-polar coordinate colour representation suitable
      for image analysis. Technical report PRIP-TR-77, Vienna University of Technology.

    Examples
    --------
    >>> float(cs.color_difference(np.uint8([0, 0, 0]), (255, 255, 255)).round(2))
    100.0
    """
@overload
def color_difference(a: _Image, b: _Image | _Numbers, *, metric: Literal["lab", "luv", "ciede2000", "ihls"] = 'lab', source: _Space = 'rgb', weights: Literal["bt709", "bt601", "mean"] | _Numbers = 'bt709', primaries: Literal["srgb", "linear", "ntsc"] = 'srgb', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def to_srgb(image: NDArray[Any], *, clip: bool = True, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Convert a picture from its ICC profile to sRGB, so that its colors are measured truly.

    The intent is relative colorimetric. Colors that sRGB lacks are clipped, with a notice; with
    `clip=False` they are values outside 0 to 1, which the CIE spaces take as they are. An image
    that has no profile, or sRGB's, keeps its colors, so one recipe serves files with and without.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    clip : true or false
        Keep the image's type. Otherwise give float32, with the colors sRGB lacks.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - International Color Consortium (2010). Specification ICC.1:2010. Image technology
      colour management: architecture, profile format, and data structure.

    Examples
    --------
    >>> cs.to_srgb(np.uint8([40, 160, 60]))
    array([ 40, 160,  60], dtype=uint8)
    """
@overload
def to_srgb(image: _Image, *, clip: bool = True, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def match_colors(image: NDArray[Any], reference: _Image | Mapping[str, Any], *, method: Literal["lighting", "stains"] = 'lighting', stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hex', gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Make a picture look like a reference, from statistics of the whole of both.

    A recipe records the reference's statistics, and so does not need its file.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    reference : a reference's statistics, as a recipe records them, or a color image
        The picture to look like, of any size.
    method : one of "lighting", "stains"
        Lighting gives each channel a gain, so that the bright parts agree. Stains also
        gives each stain the reference's color and strength.
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.
    gamut : one of "saturation", "luminance", "channel"
        What gives way when a color would leave the RGB cube: its saturation (luminance and
        hue are kept), its luminance (hue and saturation are kept), or each channel is
        clipped (hue shifts).
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Macenko, M. and others (2009). A method for normalizing histology slides for
      quantitative analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.

    Examples
    --------
    >>> cs.match_colors(np.uint8([[200, 180, 150], [100, 90, 75]]), np.uint8([[240, 240, 240]]))
    array([[240, 240, 240],
           [120, 120, 120]], dtype=uint8)
    """
@overload
def match_colors(image: _Image, reference: _Image | Mapping[str, Any], *, method: Literal["lighting", "stains"] = 'lighting', stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hex', gamut: Literal["saturation", "luminance", "channel"] = 'saturation', white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def separate_stains(image: NDArray[Any], stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hdx', *, samples: _Image | None = None, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.float32]:
    r"""The optical density of each stain, and a residual.

    They lie along the color axis, and are never negative. The residual, which comes last, is the
    size of the density that the stains leave unexplained: near 0 where they fit the slide.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.
    samples : labels or a mask
        Dabs of label 1, 2 and perhaps 3, each where one stain is alone, to take the stains
        from.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is white.
    estimate : true or false
        Find these stains' own colors in each image, and its background unless that is
        given.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by
      color deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.
    - Macenko, M. and others (2009). A method for normalizing histology slides for
      quantitative analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.

    Examples
    --------
    >>> stains = [(1, 0, 0), (0, 1, 0)]
    >>> cs.separate_stains(np.float32([0.1, 0.01, 1]), stains).round(3).tolist()
    [1.0, 2.0, 0.0]
    """
@overload
def separate_stains(image: _Image, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hdx', *, samples: _Image | None = None, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

@overload
def select_stain(image: NDArray[Any], stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hdx', *, stain: str | int = 2, above: float = 0.3, samples: _Image | None = None, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, skip_grays: bool = False, specks: int = 0, holes: int = 0, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.bool_]:
    r"""A mask of where one stain's optical density is above a threshold.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.
    stain : a stain's name, or its number from 1 to 3
        The one to select.
    above : a number from 0 up
        The optical density that counts as stained.
    samples : labels or a mask
        Dabs of label 1, 2 and perhaps 3, each where one stain is alone, to take the stains
        from.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is white.
    estimate : true or false
        Find these stains' own colors in each image, and its background unless that is
        given.
    skip_grays : true or false
        Leave out what has no color, such as ink and dust, however dark it is.
    specks : a whole number from 0 up, in px²
        Drop selected patches that are smaller than this.
    holes : a whole number from 0 up, in px²
        Then fill holes that are smaller than this.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by
      color deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.
    - Macenko, M. and others (2009). A method for normalizing histology slides for
      quantitative analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.

    Examples
    --------
    >>> cs.select_stain(np.uint8([[150, 100, 60], [90, 90, 160]]), stain="DAB").tolist()
    [True, False]
    """
@overload
def select_stain(image: _Image, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hdx', *, stain: str | int = 2, above: float = 0.3, samples: _Image | None = None, background: _Numbers | Literal['glass'] | None = None, estimate: bool = False, skip_grays: bool = False, specks: int = 0, holes: int = 0, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def learn_stains(image: _Image, samples: _Image, *, background: _Numbers | Literal['glass'] | None = None, white_level: float | None = None, channel_axis: int = -1) -> list[list[float]]:
    r"""The unit vectors that `separate_stains` takes from samples, to give it as `stains`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    samples : labels or a mask
        Dabs of label 1, 2 and perhaps 3, each where one stain is alone, to take the stains
        from.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is white.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Ruifrok, A. C. and Johnston, D. A. (2001). Quantification of histochemical staining by
      color deconvolution. Analytical and Quantitative Cytology and Histology 23, 291–299.

    Examples
    --------
    >>> cs.learn_stains(np.uint8([[25, 255, 255], [255, 25, 255]]), [1, 2])
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """

def estimate_stains(image: _Image, stains: Literal["H-DAB", "H&E"] | Literal["hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd"] | Sequence[_Numbers] | NDArray[Any] | Mapping[str, _Numbers] = 'hex', *, background: _Numbers | Literal['glass'] | None = None, white_level: float | None = None, channel_axis: int = -1) -> list[list[float]]:
    r"""The unit vectors of some stains as this slide has them, in their order, with no samples.

    A stain that the slide lacks keeps the vector that it had. Bare glass is an error. Give the
    result as `stains`, with that of `estimate_background` as `background`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    stains : one of "hdx", "hex", "hed", "hax", "hpx", "ahx", "bex", "bro", "bpx", "fgx", "gdx", "rbd", or two or three vectors of optical density (R, G, B), in a list or by name
        One of scikit-image's stain sets (hdx is H-DAB, hex is H&E), or your own.
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is found in the image.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Macenko, M. and others (2009). A method for normalizing histology slides for
      quantitative analysis. IEEE International Symposium on Biomedical Imaging, 1107–1110.

    Examples
    --------
    >>> slide = np.uint8([[240, 240, 240], [80, 70, 140], [220, 90, 190]])
    >>> np.round(cs.estimate_stains(slide), 1).tolist()
    [[0.6, 0.7, 0.3], [0.1, 1.0, 0.2]]
    """

def estimate_background(image: _Image, *, white_level: float | None = None, channel_axis: int = -1) -> list[float]:
    r"""The color of the bare slide in the image's units, to give as `background`.

    Bars, captions and a scanner's fill are not taken for it. Where no glass shows it is the
    brightest color, or white if that is plainly stained.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> cs.estimate_background(np.uint8([[240, 236, 225], [80, 70, 140]]))
    [240.0, 236.0, 225.0]
    """

@overload
def find_tissue(image: NDArray[Any], *, background: _Numbers | Literal['glass'] | None = None, keep_ink: bool = False, white_level: float | None = None, channel_axis: int = -1) -> NDArray[np.bool_]:
    r"""A mask of the tissue on a slide, without its glass, ink, dust and fill.

    Tissue is what has a tint against the slide's own glass, however pale, with the gaps between its
    cells. A large image is judged at about two million pixels. Give the mask as `roi`.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    background : a color (R, G, B) in the image's units, or "glass" to find it in each image
        The color of the bare slide. By default it is found in the image.
    keep_ink : true or false
        Do not look for pen marks, where a stain is taken for one.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> slide = np.full((40, 60, 3), (210, 200, 170), np.uint8)
    >>> slide[:, :30] = 200, 150, 150
    >>> float(cs.find_tissue(slide).mean())
    0.5
    """
@overload
def find_tissue(image: _Image, *, background: _Numbers | Literal['glass'] | None = None, keep_ink: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def find_pose(image: _Image, reference: _Image, *, points: ArrayLike | None = None, mirror: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Placement:
    r"""The angle and shift by which `align` lays the image on the reference, as its keywords.

    For a mirror image they include `mirror`.

    Parameters
    ----------
    image : a color or gray image, as an array, a pyramid or a Picture
    reference : a color or gray image
        Another picture of the same field.
    points : a list of pairs ((row, column) in the image, (row, column) in the reference)
        Two or more places that are marked in both pictures.
    mirror : true or false
        Swap left and right before the turn. A mirror is also found unasked.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Fischler, M. A. and Bolles, R. C. (1981). Random sample consensus: a paradigm for
      model fitting with applications to image analysis and automated cartography.
      Communications of the ACM 24, 381-395.

    Examples
    --------
    >>> image = np.zeros((5, 5, 3), np.uint8)
    >>> cs.find_pose(image, image, points=[[(2, 2), (2, 3)], [(2, 4), (0, 3)]])
    {'angle': 90.0, 'shift': [0.0, 1.0]}
    """

@overload
def align(image: NDArray[Any], reference: _Image, *, angle: float | None = None, shift: _Numbers | None = None, points: ArrayLike | None = None, mirror: bool = False, white_level: float | None = None, channel_axis: int = -1) -> NDArray[Any]:
    r"""Turn and shift a picture onto another of the same field.

    The result is RGBA, and transparent where the image has no data. Unless `angle`, `shift` or
    `points` is given, the pose is found from the edges of both, so plane light can be matched with
    crossed polars. A mirror image is aligned with a notice, and different fields are refused.

    Parameters
    ----------
    image : a color or gray image, as an array, a pyramid or a Picture
    reference : a color or gray image
        The picture whose grid the result has.
    angle : a number from -360 to 360, in °
        Turns it counterclockwise about its center.
    shift : two numbers (rows, columns), in px
        From the reference's center to the image's, down and to the right.
    points : a list of pairs ((row, column) in the image, (row, column) in the reference)
        Two or more places that are marked in both pictures.
    mirror : true or false
        Swap left and right before the turn. A mirror is also found unasked.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    References
    ----------
    - Fischler, M. A. and Bolles, R. C. (1981). Random sample consensus: a paradigm for
      model fitting with applications to image analysis and automated cartography.
      Communications of the ACM 24, 381-395.
    - Keys, R. G. (1981). Cubic convolution interpolation for digital image processing. IEEE
      Transactions on Acoustics, Speech, and Signal Processing 29, 1153-1160.

    Examples
    --------
    >>> image = np.uint8([[[200, 0, 0], [0, 0, 200]]])
    >>> cs.align(image, image, shift=(0, 1)).tolist()
    [[[0, 0, 0, 0], [200, 0, 0, 255]]]
    """
@overload
def align(image: _Image, reference: _Image, *, angle: float | None = None, shift: _Numbers | None = None, points: ArrayLike | None = None, mirror: bool = False, white_level: float | None = None, channel_axis: int = -1) -> Any: ...

def combine_views(image: _Image, views: Sequence[_Image] | Mapping[str, _Image], *, pick: Literal["brightest", "darkest"] = 'brightest', white_level: float | None = None, channel_axis: int = -1) -> Combined:
    r"""Give each pixel the whole color of its brightest, or darkest, view.

    The brightest of several turns of the polars shows every grain out of extinction. `view` is 1
    for the image, 2 for the first of `views`, and 0 where none has data; a tie goes to the first.
    `variation` is the greatest luminance less the least, as a fraction of white.

    Parameters
    ----------
    image : a color image, as an array, a pyramid or a Picture
    views : a list, each a color or gray image
        Further pictures of the same field, on the image's grid: crossed polars, say, or
        other channels. Where one has no data, the others decide.
    pick : one of "brightest", "darkest"
        Which view gives a pixel its color.
    white_level : a number from 1e-30 up
        The value of white: 255 for uint8, 65535 for uint16 and 1 for floats.
    channel_axis : a whole number
        The axis that holds the channels.

    Examples
    --------
    >>> first, second = np.uint8([[[9, 9, 30], [200, 90, 0]]]), np.uint8([[[99, 80, 0], [5, 5, 5]]])
    >>> combined = cs.combine_views(first, [second])
    >>> combined.color.tolist(), combined.view.tolist()
    ([[[99, 80, 0], [200, 90, 0]]], [[2, 1]])
    """
