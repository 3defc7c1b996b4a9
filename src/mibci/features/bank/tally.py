"""Counting the bank's columns by family, band and electrode."""

from collections import defaultdict

import numpy as np
import pandas as pd


def tally(columns: pd.DataFrame, kept: np.ndarray) -> dict[str, dict[str, list[float]]]:
    """Under ``family``, ``band`` and ``electrode``: each group's number of kept columns, and of all its columns.

    columns: as ``FeatureBank.columns`` gives them. kept: positions in it.
    A column of two bands, or of a pair of electrodes, counts half for each. One without a band counts for none.
    """
    table = columns.assign(kept=np.bincount(kept, minlength=len(columns)))
    tallies = {}
    for kind, fields in (("family", ["family"]), ("band", ["band"]), ("electrode", ["channel", "other"])):
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for key, own in table.groupby(fields, sort=False)["kept"]:
            groups = [name for name in (key[0].split("+") if kind == "band" else key) if name]
            for name in groups:
                totals[name] += np.array([own.sum(), len(own)]) / len(groups)
        tallies[kind] = {name: total.round(6).tolist() for name, total in totals.items()}
    return tallies
