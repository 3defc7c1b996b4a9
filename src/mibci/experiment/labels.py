"""A run's ``tags``, ``notes`` and ``model.display_name``. They are in no hash, so a finished run can get others."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from mibci.errors import InputError
from mibci.results.run import Run
from mibci.storage.atomic import write_json

# W&B's limit.
LONGEST_TAG = 64


def _tags(config: Mapping[str, Any]) -> list[Any]:
    tags = config.get("tags")
    return tags if isinstance(tags, list) else [] if tags is None else [tags]


def check_labels(config: Mapping[str, Any]) -> None:
    """Raise InputError unless the tags are short names and the notes are text."""
    for tag in _tags(config):
        if not isinstance(tag, str | int | float) or not 0 < len(str(tag).strip()) <= LONGEST_TAG:
            raise InputError(
                f"{tag!r} in tags is not a name of 1 to {LONGEST_TAG} characters.\n"
                "Write 'tags=[pilot,eyes_open]', and put longer text in notes."
            )
    if isinstance(config.get("notes"), dict | list):
        raise InputError("notes must be text.\nPut it in quotes.")


def store_labels(run: Run, config: Mapping[str, Any], overrides: Sequence[str]) -> None:
    """Put them in ``run.json``. A command that does not mention one leaves what the run has."""
    notes = config.get("notes")
    wanted = {
        "tags": ("tags", list(dict.fromkeys(str(tag).strip() for tag in _tags(config)))),
        "notes": ("user_notes", None if notes in (None, "") else str(notes)),
        "model.display_name": ("display_name", str(config["model"].get("display_name") or "").strip() or None),
    }
    mentioned = {text.partition("=")[0] for text in overrides}
    changes = {
        entry: value
        for key, (entry, value) in wanted.items()
        if (value or key in mentioned) and (value or None) != (run.info.get(entry) or None)
    }
    if changes:
        run.info.update(changes)
        path = run.folder / "run.json"
        write_json(path, json.loads(path.read_bytes()) | changes)
