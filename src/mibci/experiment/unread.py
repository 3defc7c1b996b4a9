"""Valid keys that a job nevertheless does not read, such as ``batch_size`` for CSP."""

import json
import re
from typing import Any

from mibci.experiment.config import keys
from mibci.experiment.config.objects import declared, declaring_class
from mibci.experiment.job import Job
from mibci.experiment.loggers.base import Logger
from mibci.models.base import Estimator

_FOR_TRAINING = ("trainer", "batch_size", "early_stopping", "resume_every", "protocol.valid_fraction")
_FOR_OPTIMIZER = ("lr", "weight_decay")


def why_unread(job: Job, key: str) -> str | None:
    """Why the job does not read this key, as the end of a sentence; ``None`` if it does."""
    section, name, *rest = [*key.split("."), ""]
    if f"{section}.{name}" in ("model.preprocess", "data.preprocess"):
        return _overruled(job, section, rest[0])
    if key == "model.display_name" or _is_referred_to(job.template, key):
        return None
    if any(f"{key}.".startswith(f"{start}.") for start in _FOR_TRAINING) or _is_lightning_logger(job, section):
        return None if job.trains else "no model here is trained by Lightning"
    if section in ("training", "pretrain") and name not in ("", "defaults_for", *job.settings.get(section, ())):
        return (
            "training=short, trainer or early_stopping decides that"
            if job.follows_budget
            else "no model here is one of mibci's networks"
        )
    if (section, name) == ("model", "search"):
        return None if job.config.get("tune") else "nothing is tuned. Add tune=optuna"
    node = job.template.get(section)
    if section not in keys.BUILT or not isinstance(node, dict) or name not in node or name.startswith("_"):
        return None
    if name in _FOR_OPTIMIZER and "optimizer" in keys.chosen_arguments(job.template) and section == "model":
        optimizer = node.get("optimizer")
        return f"model.optimizer has its own {name}" if isinstance(optimizer, dict) and name in optimizer else None
    if name not in (*keys.arguments(node), *keys.short_names(job.template, section)):
        return "nothing refers to it any more"
    return None


def _is_lightning_logger(job: Job, section: str) -> bool:
    kind = declaring_class(job.config["logger"]) if section == "logger" else None
    return isinstance(kind, type) and not issubclass(kind, Logger)


def _is_referred_to(template: dict[str, Any], key: str) -> bool:
    return bool(re.search(rf"[{{:,]{re.escape(key)}[}},]", json.dumps(template, default=str)))


def _overruled(job: Job, section: str, name: str) -> str | None:
    """A data set's or a model's preprocessing is only a default."""
    if not name or name not in job.config["preprocess"]:
        return None
    if declared(job.config["model"], Estimator).has_members:
        return f"each member has its own preprocessing. Set preprocess.{name}" if section == "model" else None
    if keys.value_at(job.config, f"{section}.preprocess.{name}") == job.config["preprocess"][name]:
        return None
    if "${" in str(job.template["preprocess"][name]):
        return f"the model has its own {name}. Set preprocess.{name}"
    return f"preprocess.{name} is set"
