"""What users install."""

import re
import tomllib
from email import message_from_bytes
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    (path,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def test_the_wheel_holds_the_package_with_its_networks_and_nothing_else(wheel):
    networks = {path.relative_to(ROOT / "src").as_posix() for path in ROOT.glob("src/**/*.onnx")}
    assert networks
    assert networks | {"napari_colorspaces/napari.yaml"} <= wheel.keys()
    assert all(re.match(r"napari_colorspaces(/|-.*\.dist-info/)", name) for name in wheel)


def test_the_description_is_the_readme_without_what_leads_nowhere(wheel):
    (metadata,) = (data for name, data in wheel.items() if name.endswith("/METADATA"))
    text = message_from_bytes(metadata).get_payload(decode=True).decode()
    code = re.findall(r"(?ms)^```.*?^```", (ROOT / "README.md").read_text("utf-8"))
    assert code
    assert all(block in text for block in code)
    prose = re.sub(r"(?ms)^```.*?^```", "", text)
    assert not re.findall(r"\]\((?!https://)|<img", prose)


@pytest.mark.parametrize(
    ("system", "machine", "release", "python", "lacking"),
    [
        ("linux", "x86_64", "6.1.0-13-amd64", "3.13", set()),
        ("linux", "x86_64", "6.1.0-13-amd64", "3.14", {"pylibCZIrw"}),
        ("win32", "AMD64", "2022Server", "3.11", set()),
        ("darwin", "x86_64", "22.6.0", "3.12", {"pylibCZIrw"}),
        ("darwin", "arm64", "22.6.0", "3.13", set()),
        ("darwin", "arm64", "22.6.0", "3.14", {"pylibCZIrw", "onnxruntime"}),
        ("darwin", "arm64", "25.1.0", "3.14", {"pylibCZIrw"}),
    ],
)
def test_a_computer_goes_without_only_what_has_no_wheel_for_it(
    system, machine, release, python, lacking
):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = [
        *map(Requirement, project["dependencies"] + project["optional-dependencies"]["vendors"])
    ]
    facts = {"sys_platform": system, "platform_machine": machine, "platform_release": release}
    facts["python_version"] = python
    taken = {one.name for one in listed if not one.marker or one.marker.evaluate(facts)}
    assert {one.name for one in listed} - taken == lacking
