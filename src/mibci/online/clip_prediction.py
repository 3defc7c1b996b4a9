"""A bundle's answers for a session file of SEED, in which every clip is a recording of its own."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.datasets.seed_files import is_session, list_clips, read_labels
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError, listing
from mibci.online.bundle import Bundle
from mibci.online.prediction import Predictions, predict


def holds_clips(bundle: Bundle, path: Path) -> bool:
    """A bundle of the user's own files reads a MAT file as it read those, whatever its variables are called."""
    return bundle.labelled and bundle.file_format in ("seed", None) and is_session(path)


def predict_clips(
    bundle: Bundle, path: Path, given: Mapping[str, Any], step: float | None, warn: Callable[[str], None]
) -> Predictions:
    """Onsets count through the clips, laid end to end. ``y_true`` is from the ``label.mat`` beside the file, if any.

    given: the user's ``data.*`` keys.
    """
    if unused := [f"data.{key}" for key in given if key != "units"]:
        raise InputError(f"{path} is read as SEED is, and takes no {listing(unused)}.\nLeave that out.")
    if bundle.model.aligned:
        raise InputError(
            f"The model aligns its input by a whole session, but the clips of {path.name} are decoded one by one.\n"
            "Export it without alignment, or test it with mibci run."
        )
    own = bundle.read_options if bundle.file_format == "seed" else None
    units = ReadOptions(**given).units or (own and own.units) or 1
    onsets, y_true, probabilities, start, once = [], [], [], 0.0, cache(warn)
    for entry, seconds in list_clips(path, read_labels(path.parent), float(units)):
        found = predict(bundle, entry.read(), entry.name, step=step, warn=once)
        onsets += [round(start + onset, 6) for onset in found.onsets]
        y_true += [entry.label if entry.label in bundle.classes else ""] * len(found.onsets)
        probabilities.append(found.probabilities)
        start += seconds
    return Predictions(bundle.model, onsets, y_true, np.concatenate(probabilities))
