"""Build hooks: the manifest's copy, and the description for PyPI and the napari hub."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

_RELATIVE = r"\[([^\]]*)\]\((?!https?://)[^)]*\)"
_MANUAL = "The manual, with its pictures, is in the folder `docs` of the source distribution.\n"


class ManifestHook(BuildHookInterface):
    """npe2 looks in the package. `force-include` fails when editable, and a link on Windows."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        with suppress(shutil.SameFileError):  # a developer may have made it a link
            shutil.copyfile(root / "napari.yaml", root / "src/napari_colorspaces/napari.yaml")


class DescriptionHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        readme = Path(self.root, "README.md").read_text(encoding="utf-8")
        metadata["readme"] = {"content-type": "text/markdown", "text": standalone(readme)}


def standalone(markdown: str) -> str:
    """Without the pictures and links that lead nowhere outside the repository."""
    parts = re.split(r"(?ms)(^```.*?^```)", markdown)
    for at in range(0, len(parts), 2):  # the others are code
        text = re.sub(_RELATIVE, r"\1", re.sub(f"!{_RELATIVE}", "", parts[at]))
        parts[at] = re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)^\|[ |]*\n(?!\|[ :]*-)", "", text))
    return f"{''.join(parts).rstrip()}\n\n{_MANUAL}"
