"""Text in panels. Qt takes anything that looks like HTML for HTML, and layer names may."""

from __future__ import annotations

import html

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QSizePolicy

ERROR, WARNING = "#e0533d", "#e3b617"


class Note(QLabel):  # type: ignore[misc]
    """Plain text that wraps, and takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        policy = self.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # a long name must not widen a dock
        self.setSizePolicy(policy)
        self.setText(text)

    def setText(self, text: str) -> None:
        super().setText(text)
        # Showing a widget that has no parent yet would open it as a window.
        if not text or self.parent() is not None:
            self.setVisible(bool(text))

    def mark(self, color: str = "") -> None:
        """Set the text apart by a bar of a color, or no longer."""
        self.setStyleSheet(f"border-left: 3px solid {color}; padding-left: 5px;" if color else "")


def tooltip(text: str) -> str:
    """Text as a tooltip that wraps."""
    return "".join(f"<p>{html.escape(part)}</p>" for part in text.split("\n\n") if part)


def caption(name: str) -> str:
    """A parameter's name as a label."""
    return (name[:1].upper() + name[1:]).replace("_", " ")


def unit_suffix(unit: str) -> str:
    return unit if unit in ("", "°", "%") else f" {unit}"
