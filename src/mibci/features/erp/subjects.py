"""From a study's trials to a row for each subject."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mibci.data.trials import TrialArray, Trials
from mibci.features.erp.averaging import Average
from mibci.storage.digest import digest

# A row depends on one subject's trials and on no label, so all folds and permutations can share it.
_rows_of: WeakKeyDictionary[TrialArray, dict[tuple[str, bytes], np.ndarray]] = WeakKeyDictionary()


class SubjectRows(NamedTuple):
    """names, labels and values have an item per subject. owner: for each trial, the place of its subject."""

    names: list[str]
    labels: np.ndarray
    values: np.ndarray
    owner: np.ndarray


def by_subject(summary: Average, trials: Trials, rows: np.ndarray | None = None) -> SubjectRows:
    """What ``summary`` makes of each subject's trials among ``rows``, by default all of them."""
    table = trials.table
    rows = np.arange(len(table)) if rows is None else rows
    conditions = table["condition"].to_numpy(object)
    summary = summary.for_study(conditions)
    owner, names = pd.factorize(table["subject"].to_numpy(object)[rows])
    known, settings = _rows_of.setdefault(trials.values, {}), digest(summary)
    values, firsts = [], []
    for place in range(len(names)):
        own = np.sort(rows[owner == place])
        if (key := (settings, own.tobytes())) not in known:
            known[key] = summary(trials.values[own], conditions[own], trials.layout)
        values.append(known[key])
        firsts.append(own[0])
    return SubjectRows(list(names), table["label"].to_numpy()[firsts], np.stack(values), owner)
