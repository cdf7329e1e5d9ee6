"""Our panels in a viewer's window, one of each."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from npe2 import PluginManager

if TYPE_CHECKING:
    from napari import Viewer

_PLUGIN = "napari-colorspaces"


def docked(viewer: Viewer, title: str, *, tabify: bool = False) -> Any:
    """The panel of this title, which is opened if need be.

    napari's menu knows a dock by one name, and `add_plugin_dock_widget` by another, so that each
    would open a second. We look for both, and give the menu's.
    """
    manifest, window = PluginManager.instance()[_PLUGIN], viewer.window
    names = [f"{title} ({plugin})" for plugin in (manifest.display_name, _PLUGIN)]
    for name in names:
        if name in window.dock_widgets:
            return window.dock_widgets[name]
    (widget,) = (one for one in manifest.contributions.widgets or () if one.display_name == title)
    window.add_dock_widget(panel := widget.get_callable()(viewer), name=names[0], tabify=tabify)
    return panel
