"""Pin a release: its stored formats, its public surface and some of its results.

Run it once for each release, with that release installed, and commit the folder that it writes:

    cd tests && python -m released.pin NAME

The tests beside it hold later commits to every such folder. It uses public names only. Its calls
are the questions that the folders answer: add to them, but change none.
"""

import dataclasses
import gzip
import inspect
import json
import os
import pkgutil
import shutil
import sys
import typing
from contextlib import chdir
from enum import EnumType
from functools import cache
from pathlib import Path

import npe2
import numpy as np
import tifffile
import typer
from released import drawn

import napari_colorspaces as cs
from napari_colorspaces.cli import app

# Git keeps no times, and a batch knows an unchanged input by its time.
MODIFIED = 1_700_000_000 * 10**9

STEPS = [
    {"operator": "balance", "light": [235, 230, 220], "name": "balanced"},
    {"operator": "equalize", "write": False, "name": "even"},
    {"operator": "color_gradient", "image": "balanced", "name": "gradient"},
    {"operator": "select", "image": "balanced", "hue": [170, 250], "specks": 3, "name": "pores"},
    {"operator": "select_stain", "image": "input", "name": "brown"},
    {"operator": "measure", "image": "even", "labels": "pores", "per": "grain", "name": "grains"},
    {"operator": "measure", "image": "balanced", "labels": "brown", "name": "stained"},
]


class Batch(typing.NamedTuple):
    script: str
    first: str
    folder: str
    options: dict


BATCHES = {  # by the recipe's name
    "recipe": Batch("script.txt", "sections/1.png", "results", {}),
    "grains": Batch("grains.txt", "fields/1_ppl.png", "grains", {"pixel_size": 0.5}),
    "cells": Batch("cells.txt", "slides/1.png", "cells", {"all_scenes": True}),
}
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@cache
def expected(release):
    return json.loads(gzip.decompress((release / "expected.json.gz").read_bytes()))


def calls(image, dabs, names):
    """By a name for each: an operator's name, its arguments after the image, and its type."""
    stains = np.where(dabs < 3, dabs, 0)
    needed = {
        "balance": {"light": (235, 230, 220)},
        "classify": {"samples": dabs},
        "color_difference": {"b": image[::-1]},
        "convert": {"to": "lab"},
        "filter_luminance": {"functions": [np.sqrt]},
        "flat_field": {"blank": image // 8 + 200},
        "learn_phases": {"samples": dabs},
        "learn_ranges": {"sample": dabs == 1},
        "learn_stains": {"samples": stains},
        "measure": {"labels": dabs},
        "merge": {"second": image[..., 2], "third": image[..., 1]},
        "select": {"hue": (170, 250), "specks": 3, "holes": 3},
        "set_luminance": {"target": np.float32(image[::-1, :, 0] / 255)},
    }
    found = {}
    for name in names:
        first = next(iter(_parameters(getattr(cs, name))), [None])[0]
        if first in ("image", "a"):
            found[name] = name, needed.get(name, {})
    found["measure grains"] = "measure", {"labels": image[..., 2] > image[..., 0], "per": "grain"}
    found["edges hysteresis"] = "edges", {"fraction": 0.1, "hysteresis": 0.5}
    options = {
        ("closing", "order"): ["luminance", "hue", (50, 110, 190)],
        ("closing", "footprint"): [np.eye(3), {"shape": "disk", "radius": 4}],
        ("equalize", "method"): ["shift", "hybrid"],
        ("equalize", "gamut"): ["luminance", "channel"],
        ("color_gradient", "combine"): ["luminance", "max", "sum", "rss"],
        ("color_gradient", "space"): ["rgb", "lhs"],
        ("smooth", "kind"): ["median", "mask", "edge-preserving"],
        ("color_difference", "metric"): ["ciede2000", "ihls"],
    }
    for (name, option), values in options.items():
        for at, value in enumerate(values):
            found[f"{name} {option} {at}"] = name, found[name][1] | {option: value}
    for name in ("closing", "equalize", "select", "edges", "select_stain", "measure"):
        for dtype in ("uint16", "float32"):
            found[f"{name} {dtype}"] = name, found[name][1], dtype
    found["closing hue uint16"] = "closing", {"order": "hue"}, "uint16"
    return found | {f"convert {space}": ("convert", {"to": space}) for space in cs.SPACES}


def jobs(inputs):
    """Calls that need pictures of some size, by a name for each."""
    plane, crossed, grains, dabs = (
        inputs[name] for name in ("plane", "crossed", "grains", "marks")
    )
    slide, nuclei, turned = inputs["slide"], inputs["nuclei"], inputs["turned"]
    views, phases = [crossed], np.where(grains > 0, 2 + grains % 2, 1)
    pairs = [[(0, 0), (1, 2)], [(9, 0), (1, 11)]]
    split = nuclei.copy()
    split[0, 0] = 7
    holed = np.dstack([plane, np.where(grains == 5, 0, 255).astype(np.uint8)])

    def table():
        return cs.measure(plane, grains, per="grain", phases=phases)

    return {
        "align": lambda: cs.align(turned, plane, angle=30, shift=(1.5, -2)),
        "find_pose": lambda: round(cs.find_pose(turned, plane)["angle"]),
        "find_pose points": lambda: cs.find_pose(turned, plane, points=pairs),
        "combine_views": lambda: cs.combine_views(plane, views),
        "color_gradient views": lambda: cs.color_gradient(plane, views=views).magnitude,
        "classify views": lambda: cs.classify(plane, dabs, views=views, confidence=True),
        "classify texture": lambda: cs.classify(plane, dabs, texture=True, grains=grains),
        "classify adapt": lambda: cs.classify(plane, dabs, adapt=True),
        "classify blue-epoxy": lambda: cs.classify(plane, "blue-epoxy"),
        "classify blue-epoxy dim": lambda: cs.classify(plane // 2, "blue-epoxy"),
        "separate_grains": lambda: cs.separate_grains(plane, diameter=14),
        "separate_grains mask": lambda: cs.separate_grains(plane, grains > 0, views=views),
        "label_grains": lambda: cs.label_grains(grains > 0),
        "filter_grains": lambda: cs.filter_grains(plane, grains, min_diameter=13, drop_border=True),
        "measure shapes": table,
        "measure views": lambda: cs.measure(plane, phases, views=views, roi=grains < 12),
        "measure stains": lambda: cs.measure(slide, nuclei > 0, stains="hdx"),
        "size_distribution": lambda: cs.size_distribution(table()),
        "estimate_background": lambda: cs.estimate_background(slide),
        "estimate_stains": lambda: cs.estimate_stains(slide, "hdx"),
        "select_stain estimate": lambda: cs.select_stain(slide, estimate=True, skip_grays=True),
        "match_colors": lambda: cs.match_colors(slide, slide // 5 * 4),
        "match_colors stains": lambda: cs.match_colors(
            slide, slide // 5 * 4, method="stains", stains="hdx"
        ),
        "find_nuclei": lambda: cs.find_nuclei(slide, stains="hdx", diameter=10, splitting=0.1),
        "count_positive": lambda: cs.count_positive(slide, nuclei),
        "count_positive cells": lambda: cs.count_positive(slide, nuclei, per="cell"),
        "count_positive split": lambda: cs.count_positive(slide, split, per="cell"),
        "smooth transparent": lambda: cs.smooth(holed),
    }


def result_of(key, inputs, names):
    if "plane" in inputs and key in (found := jobs(inputs)):
        return found[key]()
    return call(inputs["image"], *calls(inputs["image"], inputs["dabs"], names)[key])


def call(image, name, arguments, dtype="uint8"):
    # Not quite 257 times, so that deep values are none that 8 bits can hold.
    image = (image * {"uint8": 1, "uint16": 256.3, "float32": 1 / 255.5}[dtype]).astype(dtype)
    first = image[..., 0] if name == "merge" else image
    return getattr(cs, name)(first[:6, :8] if name == "convert" else first, **arguments)


def plain(value):
    """Any result as data that JSON holds."""
    if isinstance(value, cs.Picture):
        return plain(fields(value) | {"data": np.asarray(value)})
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, np.ndarray):
        numbers = value.astype(float).round(6) if value.dtype.kind == "f" else value.astype(int)
        return {"dtype": value.dtype.name, "shape": [*value.shape], "array": numbers.tolist()}
    if hasattr(value, "columns"):
        return {"columns": [*value.columns], "table": plain(value.to_dict("list"))}
    if dataclasses.is_dataclass(value):
        return plain(fields(value))
    if hasattr(value, "_asdict"):
        return {"fields": [*value._fields], "tuple": plain(value._asdict())}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def fields(value):
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def _parameters(function):
    if not callable(function):
        return []

    def default(value):
        return "required" if value is inspect.Parameter.empty else repr(value)

    parameters = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, default(one.default)] for one in parameters]


def _choices(callback, name):
    hint = typing.get_type_hints(inspect.unwrap(callback)).get(name)
    kinds = (kind for kind in typing.get_args(hint) or [hint] if isinstance(kind, EnumType))
    return [choice.value for kind in kinds for choice in kind]


def _plugin():
    return npe2.PluginManifest.from_file(Path(cs.__file__).with_name("napari.yaml")).contributions


def panel_class(title):
    command = next(one.command for one in _plugin().widgets if one.display_name == title)
    path = next(one.python_name for one in _plugin().commands if one.id == command)
    return pkgutil.resolve_name(path)


def controls_of(panel, operator):
    panel.operator.value = operator
    return sorted(panel.controls)


def _panels():
    """The names of the controls, by panel and operator."""
    from magicgui.application import use_app
    from napari.components import ViewerModel

    use_app().native  # noqa: B018
    found = {}
    for title in (one.display_name for one in _plugin().widgets):
        panel = panel_class(title)(ViewerModel())
        if hasattr(panel, "operator"):
            found[title] = {name: controls_of(panel, name) for name in panel.operator.choices}
        panel.shut_down()
    return found


def surface(names):
    """What programs are written against."""
    named = {name: getattr(cs, name) for name in names}
    for owner in [name for name, value in named.items() if inspect.isclass(value)]:
        members = (name for name in vars(named[owner]) if not name.startswith("_"))
        named |= {f"{owner}.{name}": getattr(named[owner], name) for name in members}
    commands = {
        name: {
            one.name: {
                "flags": one.opts,
                "required": one.required,
                "default": None if one.default is None else str(one.default),
                "choices": _choices(command.callback, one.name),
            }
            for one in command.params
        }
        for group in [typer.main.get_command(app)]
        for name, command in {"": group, **group.commands}.items()
    }
    plugin = _plugin()
    offers = [command.id for command in plugin.commands]
    offers += [f"{one.command}: {one.display_name}" for one in plugin.widgets]
    offers += [f"{one.command}: {one.key}" for one in plugin.sample_data]
    offers += [f"{one.command}: {end}" for one in plugin.readers for end in one.filename_patterns]
    offers += [f"{one.command}: {end}" for one in plugin.writers for end in one.filename_extensions]
    return {
        "signatures": {name: _parameters(value) for name, value in named.items()},
        "spaces": list(cs.SPACES),
        "commands": commands,
        "plugin": offers,
    }


def _write_files(image, dabs):
    geometry = dataclasses.replace(
        cs.Picture(image).geometry,
        scale=(0.5, 0.25),
        translate=(3.0, -2.0),
        units=("micrometer", "micrometer"),
        axis_labels=("y", "x"),
    )
    color = cs.Picture(image[:12, :16], "Grès <1>", white_level=255, geometry=geometry)
    deep = cs.Picture(image[:12, :16].astype(np.uint16) * 16, "twelve bits", white_level=4095)
    labels = cs.Recipe.step(cs.select, color, hue=(170, 250))
    components = cs.Recipe.step(cs.convert, color, to="ihls").values()
    direction = cs.Recipe.step(cs.color_gradient, color)["direction"]
    Path("files").mkdir()
    for ending in ("ome.tif", "ome.zarr"):
        cs.write(f"files/layers.{ending}", [color, labels, *components, direction, deep])
    cs.write("files/color.png", cs.Recipe.step(cs.equalize, color))
    cs.write("files/labels.png", labels)
    Path("phases.json").write_text(json.dumps(cs.learn_phases(image, dabs)))


def _write_layers(inputs):
    """Labels with their table, shapes and points, as napari saves them."""
    from napari import layers, save_layers

    grains = inputs["grains"]
    table = cs.measure(inputs["plane"], grains, per="grain").assign(note="fresh é")
    cs.write("files/table.ome.zarr", cs.Picture(grains, "grains", "labels", table=table))
    saved = [
        layers.Image(inputs["plane"], name="plane", scale=(0.5, 0.5)),
        layers.Labels(grains, name="grains", scale=(0.5, 0.5), features=table),
        layers.Shapes([[(2, 3), (20, 3), (11, 30)]], shape_type="polygon", name="zone"),
        layers.Points([(4, 5), (30, 41)], name="marks"),
    ]
    npe2.PluginManager.instance().discover()
    save_layers("files/drawings.ome.tif", saved, plugin="napari-colorspaces")


def layers_in(path):
    from napari.components import ViewerModel

    npe2.PluginManager.instance().discover()
    return {
        layer.name: {
            "type": type(layer).__name__,
            "data": np.asarray(layer.data),
            "scale": layer.scale,
            "features": getattr(layer, "features", None),
        }
        for layer in ViewerModel().open(path, plugin="napari-colorspaces")
    }


def outlines_of(inputs, path):
    cells = cs.count_positive(inputs["slide"], inputs["nuclei"], per="cell")
    cs.write_outlines(path, inputs["nuclei"], cells)
    return json.loads(Path(path).read_text())


def _learned(inputs):
    """Phases of version 2, and a reference's statistics, in steps that use them."""
    plane, crossed, dabs, slide = (inputs[name] for name in ("plane", "crossed", "marks", "slide"))
    reference = cs.Picture(slide // 5 * 4)
    steps = {
        method: cs.Recipe.of(
            cs.Recipe.step(
                cs.match_colors, cs.Picture(slide), reference=reference, method=method, stains="hdx"
            )
        ).steps[0]
        for method in ("lighting", "stains")
    }
    phases = cs.learn_phases(plane, dabs, views=[crossed], texture=True, adapt=True)
    return steps, phases


def _write_batches(inputs):
    for folder in ("sections", "fields", "slides"):
        Path(folder).mkdir()
    for seed in (1, 2):
        plane, crossed, *_ = drawn.field(seed)
        cs.write(f"sections/{seed}.png", drawn.section(seed)[0])
        cs.write(f"fields/{seed}_ppl.png", plane)
        cs.write(f"fields/{seed}_xpl.png", crossed)
    cs.write("slides/1.png", drawn.slide(1)[0])
    with tifffile.TiffWriter("slides/2.tif") as file:  # two scenes
        for seed in (2, 3):
            file.write(drawn.slide(seed)[0], compression="zlib")
    backdate()
    colors = cs.learn_phases(inputs["image"], inputs["dabs"])
    matching, phases = _learned(inputs)
    partner = {"partner": "*_xpl", "of": "*_ppl"}
    recipes = {
        "recipe": [*STEPS, {"operator": "classify", "image": "input", "samples": colors}],
        "grains": [
            {"operator": "classify", "samples": phases, "views": [partner], "name": "phases"},
            {"operator": "select", "image": "input", "hue": [170, 250], "invert": True},
            {"operator": "label_grains", "name": "grains"},
            {"operator": "measure", "image": "input", "labels": "phases", "name": "modes"},
            {"operator": "measure", "image": "input", "labels": "grains", "per": "grain"},
            {"operator": "size_distribution", "name": "sizes"},
        ],
        "cells": [
            matching["lighting"] | {"image": "input", "name": "lit"},
            matching["stains"] | {"image": "input", "name": "matched"},
            {"operator": "find_nuclei", "image": "input", "stains": "hdx", "name": "nuclei"},
            {"operator": "count_positive", "image": "input", "nuclei": "nuclei", "name": "index"},
        ],
    }
    results = {}
    for name, (script, first, folder, options) in BATCHES.items():
        recipe = cs.Recipe(recipes[name])
        recipe.save(f"{name}.yaml")
        recipe.save("script.py").rename(script)  # out of the linter's sight
        reports = cs.Recipe.load(f"{name}.yaml").run_batch(Path(first).parent, folder, **options)
        assert [report.status for report in reports] == ["done", "done"], reports
        results[name] = pixels_of(recipe.run(first))
    return results


def backdate():
    for _, first, *_ in BATCHES.values():
        for path in Path(first).parent.glob("*"):
            os.utime(path, ns=(MODIFIED, MODIFIED))


def pixels_of(result):
    if isinstance(result, dict):
        return {name: pixels_of(part) for name, part in result.items()}
    return np.asarray(result) if isinstance(result, cs.Picture) else result


def _write_all():
    inputs = drawn.inputs()
    np.savez_compressed("inputs.npz", **inputs)
    Path("surface.json").write_text(json.dumps(surface(cs.__all__), indent=1) + "\n")
    _write_files(inputs["image"], inputs["dabs"])
    _write_layers(inputs)
    outlines_of(inputs, "outlines.geojson")
    keys = calls(inputs["image"], inputs["dabs"], cs.__all__) | jobs(inputs)
    expected = {
        "operators": {key: result_of(key, inputs, cs.__all__) for key in keys},
        "files": {path.name: cs.read(path) for path in sorted(Path("files").iterdir())},
        "layers": {"drawings.ome.tif": layers_in("files/drawings.ome.tif")},
        **_write_batches(inputs),
        "panels": _panels(),
    }
    Path("expected.json.gz").write_bytes(gzip.compress(json.dumps(plain(expected)).encode()))


def main(name):
    folder = Path(__file__).resolve().parent / name
    if folder.exists():
        raise SystemExit(f"{folder} is pinned already, and a pin never changes.")
    folder.mkdir()
    try:
        with chdir(folder):
            _write_all()
    except BaseException:
        shutil.rmtree(folder)
        raise


if __name__ == "__main__":
    main(*sys.argv[1:])
