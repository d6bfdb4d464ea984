"""A planner's first hour, clicked through inside QGIS. Each step goes on from the one before."""

import importlib
import sys
from pathlib import Path

PARTS = "steps_prediction", "steps_planning", "steps_toolbox", "steps_tutorial", "steps_ending"

sys.path.append(str(Path(__file__).parent))
for part in PARTS:
    importlib.import_module(part)
STEPS = importlib.import_module("step_helpers").STEPS
