"""Runs that an earlier release stored, brought to today's form as they are read. No other code knows an old form."""

import pkgutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from mibci.data.source import Source
from mibci.models import ESTIMATORS
from mibci.models.base import Estimator
from mibci.models.methods import LIBRARY_STEPS
from mibci.parts import Part, targets_in
from mibci.protocols import Pooled, Protocol
from mibci.protocols.splits import labels_are_subject_level
from mibci.released.table import METHODS_NAMES, SHORT_NAMES
from mibci.storage.tables import read_csv


def upgraded(info: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The content of a ``run.json`` with whatever its release did not store. The file itself is left as it is."""
    if info.get("class_of_subject") is None:
        info["class_of_subject"] = _class_of_subject(folder)
    if "parts" not in info:
        _add_parts(info, folder)
    if _predates_training(info):
        info |= {"command": f"{info['command']} training=short", "training": {}}
    return info


def _predates_training(info: dict[str, Any]) -> bool:
    """Whether it was trained as ``training=short`` does when that was the default, so that its command lacks it."""
    return bool(info.get("command")) and "trainer" in info["settings"] and "training" not in info


def _class_of_subject(folder: Path) -> bool | None:
    """From the predictions; ``None`` if they cannot tell."""
    with suppress(OSError, ValueError, KeyError):
        frame = read_csv(folder / "predictions.csv", ("subject", "session", "run", "y_true", "y_pred"))
        if frame["y_true"].nunique() > 1:
            return labels_are_subject_level(frame["subject"].to_numpy(str), frame["y_true"].to_numpy(str))
    return None


def _add_parts(info: dict[str, Any], folder: Path) -> None:
    sections = {"data": {}, **info["settings"]}
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        sections["data"] = yaml.safe_load((folder / "config.yaml").read_bytes())["data"]
    info["parts"] = {"steps": {target: _step_names(target) for target in targets_in(sections["model"])}}
    for name, base in (("data", Source), ("model", Estimator), ("protocol", Protocol)):
        info["parts"][name] = _shipped_class(sections[name].get("_target_"), base).facts(sections[name], info)
    if Pooled().test_data_used in info["test_data_used"]:  # All that such a run shows of a subclass of Pooled.
        info["parts"]["protocol"] |= {"comparison_only": True, "pools_subjects": True}


def _step_names(target: str) -> dict[str, str]:
    tables, name = {"methods_name": METHODS_NAMES, "short_name": SHORT_NAMES}, target.rpartition(".")[2]
    return LIBRARY_STEPS.get(target) or {key: table[name] for key, table in tables.items() if name in table}


def _shipped_class(target: Any, base: type[Part]) -> type[Part]:
    """The class that a ``_target_`` names. A user's is never imported to read a run, and gets the base's facts."""
    if str(target).startswith("mibci."):
        with suppress(ImportError, AttributeError, ValueError, TypeError):
            if issubclass(kind := pkgutil.resolve_name(ESTIMATORS.get(target, target)), base):
                return kind
    return base
