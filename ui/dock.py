"""The dock, with its toolbar button and menu. It stays empty until it is first shown, so that QGIS starts as fast."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..processing_provider.frame.algorithm import ICON
from ..processing_provider.frame.parameters import tr

_MENU = "&AMPLE"


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("AMPLE"), iface.mainWindow())
        self.setObjectName("AmpleDock")
        self._iface = iface
        self.panel: Any = None
        self._is_installed = False
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)  # which shows it
        self.hide()
        self._is_installed = True

        self.show_action = QAction(QIcon(ICON), tr("AMPLE radio planning"), self)
        self.show_action.setObjectName("AmpleShowDock")
        self.setToggleVisibilityAction(self.show_action)
        self.sample_action = QAction(tr("Load sample project"), self)
        self.sample_action.triggered.connect(self._load_sample)
        self.help_action = QAction(QgsApplication.getThemeIcon("/mActionHelpContents.svg"), tr("Help"), self)
        self.help_action.triggered.connect(self._help)
        self._actions = self.show_action, self.sample_action, self.help_action
        self.toggleViewAction().toggled.connect(self._follow_opening)
        iface.addToolBarIcon(self.show_action)
        for action in self._actions:
            iface.addPluginToMenu(_MENU, action)

    def showEvent(self, event: Any) -> None:
        if self._is_installed:
            self._build()
        super().showEvent(event)

    def uninstall(self) -> None:
        if self.panel is not None:
            self.panel.shut_down()
            self.panel = None
        self._iface.removeToolBarIcon(self.show_action)
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
        self._iface.removeDockWidget(self)
        sip.delete(self)  # at once: on a reload, QGIS would find the old dock beside the new one

    def _build(self) -> None:
        if self.panel is None:
            from .panel import Panel

            self.panel = Panel(self._iface)
            self.setWidget(self.panel)
            self.panel.show()

    def _follow_opening(self, is_open: bool) -> None:
        if self.panel is not None:
            self.panel.set_open(is_open)
            if not is_open:
                self.panel.predict.put_tools_away()

    def _help(self) -> None:
        self._build()
        self.panel.manual.open_at()

    def _load_sample(self) -> None:
        self._build()
        self.setUserVisible(True)
        self.panel.load_sample()
