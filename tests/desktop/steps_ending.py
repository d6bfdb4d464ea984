"""Unloading the plugin, and leaving QGIS."""

import sys

import qgis.utils
from step_helpers import BARE, belongings, step


@step
def unload_during_a_run_and_reload(user):
    user.open_tab(user.panel.predict)
    place = user.panel.predict.marker.place
    user.click(user.panel.predict.draw_button)
    assert user.panel.workspace.busy and qgis.utils.unloadPlugin("ample")
    user.pause()
    assert belongings(user) == BARE
    kept = [
        name for name, module in sys.modules.items() if name.startswith("ample.") and not hasattr(module, "__path__")
    ]
    assert kept == [], f"an upgrade would keep {kept}"
    assert user.canvas.mapTool() is not None
    assert qgis.utils.loadPlugin("ample") and qgis.utils.startPlugin("ample")
    user.pause()
    user.open_dock()
    user.open_tab(user.panel.predict)
    assert user.panel.predict.marker.place == place
    user.click(user.panel.predict.draw_button)
    user.settle()
    assert user.panel.predict.heatmap.is_complete


@step
def quit_with_a_dialog_open_and_a_run_under_way(user):
    user.click(user.panel.predict.run_view.options_button)
    user.click(user.panel.predict.draw_button)
    assert user.panel.workspace.busy
