"""The manual, read from the pages that ship with the plugin, so that it needs no internet."""

from __future__ import annotations

import re
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument, QTextFormat, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from ..processing_provider.frame.algorithm import RESOURCES
from ..processing_provider.frame.parameters import tr
from .widgets.basic import row, small_button

TUTORIAL = RESOURCES.parent / "docs" / "tutorial.md"
_CONTENTS = RESOURCES.parent / "README.md"
_WIDTH_CHARACTERS, _HEIGHT_LINES = 90, 38


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("AmpleManual")
        self.setWindowTitle(tr("AMPLE help"))
        self.page = _Page()
        back = small_button(tr("The page before"), self.page.backward, "mActionArrowLeft", tr("Back"))
        back.setEnabled(False)
        self.page.backwardAvailable.connect(back.setEnabled)
        tutorial = small_button(tr("The dock, step by step"), self.open_at, "mActionStart", tr("Tutorial"))
        contents = small_button(tr("All pages"), self._open_contents, "mActionHelpContents", tr("Contents"))
        layout = QVBoxLayout(self)
        layout.addWidget(row(back, tutorial, contents, QWidget()))
        layout.addWidget(self.page)
        metrics = self.fontMetrics()
        self.resize(metrics.horizontalAdvance("n" * _WIDTH_CHARACTERS), _HEIGHT_LINES * metrics.height())

    def open_at(self, section: str = "") -> None:
        """A section of the tutorial, by its anchor."""
        self.show()
        self.raise_()
        url = QUrl.fromLocalFile(str(TUTORIAL))
        url.setFragment(section)
        self.page.follow(url)

    def _open_contents(self) -> None:
        self.page.follow(QUrl(f"{QUrl.fromLocalFile(str(_CONTENTS)).toString()}#manual"))


class _Page(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.document().setDocumentMargin(self.fontMetrics().height())
        self.anchorClicked.connect(self.follow)
        self.sourceChanged.connect(self._dress)

    def follow(self, link: QUrl) -> None:
        url = self.source().resolved(link)
        if url.isLocalFile():
            self.setSource(url)
            self.scrollToAnchor(url.fragment())
        else:
            QDesktopServices.openUrl(url)

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """A picture is no wider than the page."""
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, name)
        picture, ratio = QImage(self.source().resolved(name).toLocalFile()), self.devicePixelRatioF()
        width = min(picture.width(), round(ratio * (self.width() - 4 * self.fontMetrics().height())))
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture

    def _dress(self) -> None:
        """Qt's reader of Markdown gives headings no anchors and no room, and tables no padding."""
        line, block = self.fontMetrics().height(), self.document().begin()
        edits = QTextCursor(self.document())
        edits.beginEditBlock()
        while block.isValid():
            if block.blockFormat().headingLevel():
                cursor, spacing = QTextCursor(block), block.blockFormat()
                spacing.setTopMargin(line)
                spacing.setBottomMargin(line / 2)
                cursor.setBlockFormat(spacing)
                cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
                letter = cursor.charFormat()
                letter.setAnchor(True)
                letter.setProperty(QTextFormat.Property.AnchorName, anchor_of(block.text()))
                cursor.setCharFormat(letter)
            block = block.next()
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(line / 4)
                look.setCellSpacing(0)
                look.setBorderCollapse(True)
                table.setFormat(look)
        edits.endEditBlock()


def anchor_of(heading: str) -> str:
    """As the manual's links spell it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
