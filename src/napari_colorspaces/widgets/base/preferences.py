"""What is the user's own and no study's: the last study, and saved objectives."""

from __future__ import annotations

import json
from typing import Any

from qtpy.QtCore import QSettings

_VERSION = 1


def _settings() -> QSettings:
    place = QSettings.Format.IniFormat, QSettings.Scope.UserScope
    return QSettings(*place, "napari-colorspaces", f"preferences-{_VERSION}")


def get(name: str) -> Any:
    try:
        return json.loads(_settings().value(name, "null"))
    except (TypeError, ValueError):
        return None


def put(name: str, value: object) -> None:
    if value != get(name):
        settings = _settings()
        settings.setValue(name, json.dumps(value))
        settings.sync()
