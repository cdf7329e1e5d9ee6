"""The manual is true: its examples run, its links lead somewhere, and its reference is current."""

import doctest
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import napari_colorspaces as cs
from napari_colorspaces.core.declaration.catalog import operators

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*/*.md")])


def examples(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page", [*filter(examples, PAGES)], ids=lambda page: f"{page.parent.name}/{page.name}"
)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An example may declare an operator, which must not outlive its test; ours must.
    operators()
    monkeypatch.setattr("napari_colorspaces.core.declaration.operator.DECLARED", {})
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_reference_is_what_the_declarations_give():
    made = "".join(
        f"{line}\n" for line in runpy.run_path(str(ROOT / "scripts/reference.py"))["page"]()
    )
    assert (ROOT / "docs/reference/operators.md").read_text("utf-8") == made, "run scripts/docs"


@pytest.mark.parametrize("name", sorted(cs._HOMES.keys() - {"SPACES"}))
def test_what_is_public_beside_the_operators_is_documented_with_examples_that_run(name):
    text = getattr(cs, name).__doc__
    assert text.partition("\n")[0].endswith(".")
    example = doctest.DocTestParser().get_doctest(text, {"cs": cs, "np": np}, name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    listed = set(re.findall(r"\]\((docs/\w+/[\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert listed == {page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/*/*.md")}
    text = "".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"images/([\w.-]+)\)", text))
    assert shown == {picture.name for picture in ROOT.glob("docs/images/*")}
