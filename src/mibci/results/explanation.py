"""What ``mibci explain`` stored with a run."""

from collections.abc import Iterable
from typing import Any

from mibci.errors import InputError
from mibci.results.run import Run

_KEYS = {"n_folds", "chance", "score", "score_low", "score_high", "sentences", "notes", "parts"}


def explanation_of(runs: Iterable[Run]) -> tuple[Run, dict[str, Any]] | None:
    """Of the runs that have an ``explain.json``, the one with most trials, and that file's content."""
    for run in sorted(runs, key=lambda run: -run.info["n_trials"]):
        if (content := run.extra("explain")) is not None:
            if not (isinstance(content, dict) and set(content) >= _KEYS):
                raise InputError(f"{run.folder / 'explain.json'} is damaged.\nDelete it, and run mibci explain again.")
            return run, content
    return None
