"""The model file: readable JSON. The presets are such files too."""

from __future__ import annotations

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ..base.errors import AmpleError
from ..base.names import did_you_mean
from ..paths.scene import DEFAULT_HEIGHTS_M
from ..sites.rules import RULES
from .equipment import LEVEL_KINDS
from .model import RANGED, Model
from .parameters import PARAMETERS
from .stored_parts import model_from_json, model_to_json
from .typed_json import WrongValue, is_whole

FORMAT_VERSION = 1
MAX_FILE_BYTES = 200_000_000
PRESET_FOLDER = Path(__file__).resolve().parents[2] / "resources" / "presets"
_DEFAULTS = ("tx_height_m", "rx_height_m", "frequency_mhz", "radius_m")
_FIRST_PRESETS = ("general", "uma", "umi", "suburban-868")
# A list or an object with nothing nested in it and no long text.
_FLAT = re.compile(r'([\[{])\n\s*((?:(?:"\w+": )?[-+.\w]+,\n\s*)*(?:"\w+": )?[-+.\w]+)\n\s*([\]}])')


def preset_names() -> list[str]:
    names = sorted(path.stem for path in PRESET_FOLDER.glob("*.json"))
    return [name for name in _FIRST_PRESETS if name in names] + [name for name in names if name not in _FIRST_PRESETS]


def load_preset(name: str) -> Model:
    if name not in preset_names():
        raise AmpleError(f"There is no preset '{name}'. Use one of: {', '.join(preset_names())}.")
    return load_model(PRESET_FOLDER / f"{name}.json")


def save_model(model: Model, path: str | Path) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **model_to_json(model)}, indent=2, ensure_ascii=False)
    text = _FLAT.sub(lambda flat: flat[1] + re.sub(r"\n\s*", " ", flat[2]) + flat[3], text)
    Path(path).write_text(text + "\n", encoding="utf-8")


def load_model(path: str | Path) -> Model:
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise AmpleError(f"The model file {path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        content = json.loads(Path(path).read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise AmpleError(f"The model file {path} can't be read: {error.strerror}. Check the path.") from error
    except WrongValue as error:
        raise _damaged(path, str(error)) from error
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON ({error})") from error
    version = content.pop("format_version", None) if isinstance(content, dict) else None
    if version is None:
        raise AmpleError(f"The file {path} is not an AMPLE model: it has no format_version. Choose a saved model.")
    if not is_whole(version) or version < 1:
        raise _damaged(path, "format_version should be a whole number from 1, without quotes")
    if version > FORMAT_VERSION:
        raise AmpleError(
            f"The model file {path} has format version {version}, and this plugin reads up to {FORMAT_VERSION}. "
            "Update the plugin."
        )
    try:
        model = model_from_json(content)
        _check(model)
    except WrongValue as error:
        raise _damaged(path, str(error)) from error
    return model


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would keep the last of two values in silence."""
    found = dict(pairs)
    if len(found) < len(pairs):
        raise WrongValue(f"the key '{Counter(key for key, _ in pairs).most_common(1)[0][0]}'", "stands twice")
    return found


def _damaged(path: str | Path, problem: str) -> AmpleError:
    stop = "" if problem.endswith("?") else "."
    return AmpleError(f"The model file {path} is damaged: {problem}{stop} Correct it, or calibrate again.")


def _check(model: Model) -> None:
    for where, keys, known in (
        ("ranges", model.ranges, RANGED),
        ("defaults", model.defaults, _DEFAULTS),
        ("default_heights_m", model.default_heights_m, DEFAULT_HEIGHTS_M),
        ("variation", model.variation, ("los", "nlos")),
    ):
        for key in keys.keys() - set(known):
            raise WrongValue(where, f"has the unknown key '{key}'. {did_you_mean(key, known)}".rstrip(" ."))
    if (
        min([*model.defaults.values(), *model.default_heights_m.values(), model.ranges.get("distance_m", (1, 1))[1]])
        <= 0
    ):
        raise WrongValue("a default or a range", "is not above 0")
    for condition, variation in model.variation.items():
        for key in variation.distances_m.keys() - set(PARAMETERS):
            raise WrongValue(f"variation.{condition}", f"has the unknown parameter '{key}'")
        if variation.problem:
            raise WrongValue(f"variation.{condition}", variation.problem)
    if model.equipment.level_kind not in LEVEL_KINDS or not (
        model.equipment.absolute or model.equipment.fitted_powers_dbm
    ):
        raise WrongValue("radios", "has an unknown level_kind, or no fitted power")
    if model.equipment.antenna_rules not in RULES:
        raise WrongValue("radios.antenna_rules", "is of a version that this plugin doesn't know")
    for name, site in model.equipment.sites.items():
        if site.frequency_mhz <= 0:
            raise WrongValue("radios.sites", "has a frequency that is not above 0")
        try:
            if site.correction:
                site.correction.check()
        except ValueError:
            raise WrongValue(f"radios.sites.{name}.correction", "can't be unpacked") from None
