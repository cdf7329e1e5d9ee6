"""Pin a release: its stored formats, its public surface and some of its results.

Run it once for each release, with that release installed, and commit the folder that it writes:

    python tests/released/pin.py

The tests beside it hold later commits to every such folder. It uses public names only.
"""

import dataclasses
import gzip
import inspect
import json
import os
import shutil
import typing
from contextlib import chdir
from enum import EnumType
from pathlib import Path

import npe2
import numpy as np
import typer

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


def section(seed):
    """Blue pores and brown grains on a pale ground, and a dab on each."""
    rows, columns = np.indices((24, 32))
    phases = np.zeros((24, 32), np.uint8)
    for phase, row, column, radius in [(1, 6, 7, 5), (1, 17, 25, 4), (2, 16, 11, 5), (2, 4, 24, 3)]:
        phases[np.hypot(rows - row, columns - column - seed) < radius] = phase
    colors = np.array([[225, 215, 200], [50, 110, 190], [140, 90, 50]])[phases]
    noise = np.random.default_rng(seed).normal(0, 6, colors.shape)
    dabs = np.zeros_like(phases)
    dabs[4:8, 5:9], dabs[14:18, 9:13], dabs[20:, :4] = 1, 2, 3
    return np.clip(colors * (1 - columns[..., None] / 200) + noise, 0, 255).astype(np.uint8), dabs


def calls(image, dabs):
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
    for name in cs.__all__:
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


def call(image, name, arguments, dtype="uint8"):
    # Not quite 257 times, so that deep values are none that 8 bits can hold.
    image = (image * {"uint8": 1, "uint16": 256.3, "float32": 1 / 255.5}[dtype]).astype(dtype)
    first = image[..., 0] if name == "merge" else image
    return getattr(cs, name)(first[:6, :8] if name == "convert" else first, **arguments)


def plain(value):
    """Any result as data that JSON holds."""
    if isinstance(value, cs.Picture):
        return plain(fields(value) | {"data": np.asarray(value)})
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


def surface():
    """What programs are written against."""
    named = {name: getattr(cs, name) for name in cs.__all__}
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
    plugin = npe2.PluginManifest.from_file(Path(cs.__file__).with_name("napari.yaml")).contributions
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
    return {path.name: cs.read(path) for path in sorted(Path("files").iterdir())}


def _write_study(image, dabs):
    Path("sections").mkdir()
    for seed in (1, 2):
        os.utime(cs.write(f"sections/{seed}.png", section(seed)[0]), ns=(MODIFIED, MODIFIED))
    phases = {"operator": "classify", "image": "input", "samples": cs.learn_phases(image, dabs)}
    recipe = cs.Recipe([*STEPS, phases])
    recipe.save("recipe.yaml")
    recipe.save("script.py").rename("script.txt")  # out of the linter's sight
    reports = cs.Recipe.load("recipe.yaml").run_batch("sections", "results")
    assert [report.status for report in reports] == ["done", "done"], reports
    return pixels_of(recipe.run("sections/1.png"))


def pixels_of(result):
    if isinstance(result, dict):
        return {name: pixels_of(part) for name, part in result.items()}
    return np.asarray(result) if isinstance(result, cs.Picture) else result


def main():
    folder = Path(__file__).resolve().parent / cs.__version__
    if folder.exists():
        raise SystemExit(f"{folder} is pinned already, and a pin never changes.")
    folder.mkdir()
    try:
        with chdir(folder):
            image, dabs = section(0)
            np.savez_compressed("inputs.npz", image=image, dabs=dabs)
            Path("surface.json").write_text(json.dumps(surface(), indent=1) + "\n")
            results = {key: call(image, *given) for key, given in calls(image, dabs).items()}
            expected = {
                "operators": results,
                "files": _write_files(image, dabs),
                "recipe": _write_study(image, dabs),
            }
            Path("expected.json.gz").write_bytes(
                gzip.compress(json.dumps(plain(expected)).encode())
            )
    except BaseException:
        shutil.rmtree(folder)
        raise


if __name__ == "__main__":
    main()
