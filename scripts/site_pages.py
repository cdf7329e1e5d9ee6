"""For MkDocs: the README as the first page, its table as the menu, and the files linked to."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}


def on_config(config: MkDocsConfig) -> None:
    manual = (ROOT / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]
    rows = re.findall(r"(?m)^\| ([^|]+) \| (\[.*)", manual)
    link = re.compile(r"\[([^]]+)\]\((?:docs/)?([\w/-]+\.md)\)")
    parts = ({kind: [{title: page} for title, page in link.findall(row)]} for kind, row in rows)
    config.nav = [{"Start": "index.md"}, *parts]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in [*map(ROOT.joinpath, [*PAGES, "LICENSE"]), *sorted(ROOT.glob("examples/*.*"))]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, PAGES.get(name, name), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Links are written for the repository, where `docs` is a folder of its own."""
    return (
        markdown.replace("](docs/", "](")
        .replace("](../../", "](../")
        .replace("README.md", "index.md")
    )
