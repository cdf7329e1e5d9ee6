"""Short codes that change when a batch's steps or files do, and not when this package does."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from napari_colorspaces.recipe.steps import File, Pointer, Step, defaults_of, mapped, relative
from napari_colorspaces.study.store.files import digest, stamp_of
from napari_colorspaces.study.store.folder import StudySettings

_MOVE = "method mix gamut weights shadow_strength shadow_threshold shadow_peak"
_ORDER = "footprint order hue_origin"

# Release 0.1 spelled these out even at their defaults, and its folders must still count as
# finished. Any other parameter counts only once it is changed, so this list never grows.
_SPELLED_OUT = {
    **dict.fromkeys(["closing", "dilation", "erosion", "morphological_gradient"], _ORDER),
    **dict.fromkeys(["convert", "merge"], "source gamut weights primaries"),
    **dict.fromkeys(["filter_luminance", "set_luminance"], _MOVE),
    **dict.fromkeys(["reconstruction", "top_hat"], f"kind {_ORDER}"),
    "balance": "gamut",
    "color_difference": "metric source weights primaries",
    "color_gradient": "space sigma weights primaries combine",
    "contour_strength": "sigma primaries",
    "denoise_chroma": "kind size sigma space",
    "edges": "space sigma thin per_plane weights primaries combine",
    "enhance_ihs": "compression smooth_hue",
    "equalize": f"per_plane {_MOVE}",
    "equalize_adaptive": f"tiles clip_limit {_MOVE}",
    "flat_field": "neutral gamut",
    "gamma": f"exponent channel {_MOVE}",
    "histogram": "component space weighted weights primaries",
    "hue_statistics": "weighted",
    "learn_ranges": "space weights primaries",
    "lift_shadows": f"lift contrast falloff {_MOVE}",
    "luminance": "weights",
    "measure": "per weighted",
    "opening": _ORDER,
    "out_of_gamut": "source",
    "scale_saturation": "factor keep above",
    "select": "space invert specks holes weights primaries",
    "select_stain": "stains stain above specks holes",
    "separate_stains": "stains",
    "sharpen": f"amount {_MOVE}",
    "shift_hue": "degrees",
    "smooth": "kind sigma size method mix gamut weights",
    "stretch": f"percentiles per_plane {_MOVE}",
    "tone_curve": f"points channel {_MOVE}",
}


def work_of(steps: Sequence[Step], settings: StudySettings, output: Path) -> str:
    """What changes when the results would."""

    def placed(image: Pointer) -> object:
        return relative(Path(image.path), output) if isinstance(image, File) else image

    essences = []
    for step in steps:
        usual = defaults_of(step.operator)
        always = _SPELLED_OUT.get(step.operator.name, "").split()
        values = {n: v for n, v in step.values.items() if n in always or v != usual.get(n)}
        images = {name: mapped(placed, image) for name, image in step.images.items()}
        essences.append((step.operator.name, values, images, step.result))
    further = (option for option in (settings.all_scenes, settings.pixel_size) if option)
    return digest([settings.format, settings.icc, *further, *essences])


def state_of(paths: Iterable[Path]) -> str:
    """What changes when one of these files, or a file in one of these folders, does."""
    return digest([stamp_of(path, deep=True) for path in paths])
