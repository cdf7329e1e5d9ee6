"""A user of the Study panel, who has a mouse and a keyboard, and whose actions are counted."""

import numpy as np
from qtpy.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QWidget

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, viewer):
        self.viewer, self.actions = viewer, 0
        viewer.window.show()
        viewer.window.resize(1366, 768)
        self.panel = viewer.window.add_plugin_dock_widget("napari-colorspaces", "Study")[1]
        widgets = self.panel.native.window().centralWidget().findChildren(QWidget)
        self.canvas = next(one for one in widgets if one.inherits("QOpenGLWidget"))
        self._acted()

    def _acted(self):
        self.actions += 1
        for _ in range(2):
            self.panel.wait()
            QTest.qWait(40)

    def drop(self, path, on=None):
        data, target = QMimeData(), on or self.panel.native
        data.setUrls([QUrl.fromLocalFile(str(path))])
        how = Qt.DropAction.CopyAction, data, LEFT, PLAIN
        QApplication.sendEvent(target, QDragEnterEvent(QPoint(9, 9), *how))
        QApplication.sendEvent(target, QDropEvent(QPointF(9, 9), *how))
        self._acted()

    def click(self, control):
        widget = getattr(control, "native", control)
        assert widget.isEnabled()
        assert not widget.visibleRegion().isEmpty(), "it is out of sight"
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        self._acted()

    def choose(self, control, text):
        box = control.native
        box.showPopup()
        place = box.view().visualRect(box.model().index(box.findText(text), 0)).center()
        QTest.qWait(QApplication.doubleClickInterval() + 20)  # or Qt takes it for the first click
        QTest.mouseMove(box.view().viewport(), place)
        QTest.mouseClick(box.view().viewport(), LEFT, pos=place)
        self._acted()

    def pick(self, button, text):
        menu = button.menu()
        menu.popup(button.mapToGlobal(QPoint()))
        (action,) = (one for one in menu.actions() if one.text() == text)
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        self._acted()

    def turn_to(self, page):
        bar = self.panel.tabs.tabBar()
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(list(self.panel.pages).index(page)).center())
        self._acted()

    def enter(self, control, text):
        line = getattr(control, "native", control)
        line.selectAll()
        QTest.keyClicks(line, text)
        QTest.keyClick(line, Qt.Key.Key_Return)
        self._acted()

    def press(self, key, on=None):
        QTest.keyClick(on or self.canvas, key)
        self._acted()

    def drag(self, *places):
        """Through these rows and columns of the image on show."""
        camera, image = self.viewer.scene.camera, self.panel.image.layer
        offsets = [np.subtract(image.data_to_world(at), camera.center[-2:]) for at in places]
        steps = [np.rint(camera.zoom * offset[::-1]).astype(int).tolist() for offset in offsets]
        first, *others = (self.canvas.rect().center() + QPoint(*step) for step in steps)
        QTest.mouseMove(self.canvas, first)
        QTest.mousePress(self.canvas, LEFT, pos=first)
        for point in others:
            QTest.qWait(20)
            QTest.mouseMove(self.canvas, point)
        QTest.qWait(20)
        QTest.mouseRelease(self.canvas, LEFT, pos=[first, *others][-1])
        self._acted()
