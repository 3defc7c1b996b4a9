"""What ties a finding of the audit to the runs that it is true of: their content, and never their names."""

from collections.abc import Mapping
from typing import Any

from mibci.storage.digest import digest


def binding(fingerprint: str, settings: Mapping[str, Any], run_hash: str) -> dict[str, str]:
    """A hash each of a run's ``data``, ``folds``, ``preprocessing`` and ``model``, from what ``run.json`` holds."""
    return {
        "data": fingerprint,
        "folds": digest(settings.get("protocol"), settings.get("split_seed"))[:12],
        "preprocessing": digest([settings.get(key) for key in ("preprocess", "align", "clean")])[:12],
        "model": run_hash,
    }
