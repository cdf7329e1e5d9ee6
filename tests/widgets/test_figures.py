from xml.etree import ElementTree

import numpy as np
import pytest
from qtpy.QtWidgets import QApplication

import napari_colorspaces as cs
from napari_colorspaces.widgets import figures
from napari_colorspaces.widgets.base.panel import Panel

WINDOWLESS = True
IMAGE = np.full((40, 80, 3), (40, 110, 190), np.uint8)


@pytest.fixture
def panel(dock):
    return dock(Panel)


@pytest.fixture
def opened(panel, finish):
    def dialog():
        finish(panel)
        finish(found := panel.native.findChild(figures.FigureDialog))
        return found

    return dialog


def test_a_panels_figure_is_shown_and_saved_at_the_chosen_width(
    panel, opened, finish, tmp_path, monkeypatch
):
    offer = {"Wrong": cs.Figure.overlay(IMAGE, np.ones((3, 3), int)), "A": cs.Figure.overlay(IMAGE)}
    figures.FigureButton(panel, lambda: offer).click()
    dialog = opened()
    assert "labels has shape (3, 3)" in dialog.runner.message.text()
    dialog.which.value = "A"
    dialog.millimeters.setValue(127)
    finish(dialog)
    assert dialog.preview.pixmap().toImage().pixelColor(5, 5).getRgb()[:3] == (40, 110, 190)
    monkeypatch.setattr(figures, "ask_where", lambda *_: tmp_path / "a.svg")
    dialog.save_button.click()
    dialog.close()  # which does not stop the saving
    dialog.runner._thread.shutdown()
    assert ElementTree.parse(tmp_path / "a.svg").getroot().get("width") == "360pt"


def test_with_nothing_to_draw_the_panel_says_so(panel):
    figures.FigureButton(panel, dict).click()
    assert "nothing to draw" in panel.runner.message.text()


def test_a_study_offers_its_figures_and_its_methods(panel, opened, finish, tmp_path):
    study = cs.Study(tmp_path / "study")
    (image,) = study.add(cs.write(tmp_path / "a.png", IMAGE))
    measure = {"operator": "measure", "image": "input", "labels": "p"}
    study.recipe = cs.Recipe([{"operator": "select", "hue": [170, 250], "name": "p"}, measure])
    study.run()
    figures.show_figures(study, panel, image)
    dialog = opened()
    assert [*dialog.which.choices] == [*study.figures(), "Image a"]
    dialog.methods_button.click()
    finish(dialog)
    assert QApplication.clipboard().text() == study.methods()
    dialog.close()
