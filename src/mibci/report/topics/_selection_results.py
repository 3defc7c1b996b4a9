"""A block's runs of the feature bank, as combinations of a selector and a classifier."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.grouping import group_by
from mibci.report.labels import named, what_differs
from mibci.report.topics._selection_prose import class_name, part_name

SCORES = {
    "accuracy": "Accuracy",
    "error_rate": "Error rate",
    "macro_precision": "Macro precision",
    "macro_recall": "Macro recall",
    "macro_f1": "Macro F1",
}


@dataclass(eq=False)
class Combination:
    """selector: its name, with whatever else sets the features apart. band: the only one that it saw, if any."""

    entry: Entry
    selector: str
    classifier: str
    band: str | None

    @cached_property
    def selections(self) -> list[dict[str, Any]]:
        """What each fold that counts has stored."""
        found = []
        for run, folds in group_by(self.entry.done, lambda fold: fold.run).items():
            saved = run.extra("details") or {}
            found += [saved.get(fold.plan["name"], {}).get("selection") for fold in folds]
        return [selection for selection in found if selection]

    @cached_property
    def scores(self) -> dict[str, float]:
        return confusion_scores(self.entry.counts.sum(axis=0)[:, :-1])


def confusion_scores(counts: np.ndarray) -> dict[str, float]:
    """``SCORES`` of a confusion matrix, as scikit-learn defines them: macro F1 is the mean of the classes' F1."""
    hits, true, said = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    present, accuracy = true + said > 0, hits.sum() / counts.sum()
    macro = [np.mean((hits / np.where(n > 0, n, 1))[present]) for n in (said, true, (true + said) / 2)]
    return dict(zip(SCORES, map(float, (accuracy, 1 - accuracy, *macro)), strict=True))


def combinations(block: Block) -> list[Combination]:
    """In the order in which they were run."""
    entries = [entry for entry in block.scored if class_name(entry.info["settings"]["model"]) == "SelectingDecoder"]
    entries.sort(key=lambda entry: entry.info["created"])
    settings = [entry.info["settings"] for entry in entries]
    models = [own["model"] for own in settings]
    shared = [
        {"bank": own["model"]["bank"]} | {key: own.get(key) for key in ("preprocess", "align")} for own in settings
    ]
    tuned = ["tuned" * ("tune" in own and not all("tune" in other for other in settings)) for own in settings]
    more = [", ".join(filter(None, texts)) for texts in zip(what_differs(shared), tuned, strict=True)]
    selectors = _names([model["selector"] for model in models], more)
    classifiers = _names([model["classifier"] for model in models], [""] * len(models))
    cells = [(*names, model.get("only_band")) for *names, model in zip(selectors, classifiers, models, strict=True)]
    # Entries that differ in something else, such as their subjects, must not share a cell.
    return [
        Combination(entry, selector if cells.count((selector, *rest)) == 1 else entry.name, *rest)
        for entry, (selector, *rest) in zip(entries, cells, strict=True)
    ]


def _names(nodes: Sequence[Mapping[str, Any] | None], more: Sequence[str]) -> list[str]:
    """Each part's name, with the arguments in which it differs from others of its class."""
    names = [""] * len(nodes)
    for name, places in group_by(range(len(nodes)), lambda place: part_name(nodes[place])).items():
        for place, detail in zip(places, what_differs([nodes[place] or {} for place in places]), strict=True):
            names[place] = named(name, ", ".join(filter(None, (detail.replace("scheme=", ""), more[place]))))
    return names


@dataclass(eq=False)
class Choice:
    """What one selector kept, in every fold of every classifier that followed it."""

    name: str
    selections: list[dict[str, Any]]

    @property
    def n_kept(self) -> float:
        return float(np.mean([selection["n_kept"] for selection in self.selections]))

    @property
    def n_offered(self) -> int:
        return self.selections[0]["n_offered"]

    def groups(self, kind: str) -> pd.DataFrame:
        """A row for each ``family``, ``band`` or ``electrode``: the mean number kept, of how many, and their ratio."""
        rows = [(group, *numbers) for selection in self.selections for group, numbers in selection[kind].items()]
        frame = pd.DataFrame(rows, columns=["group", "kept", "candidates"]).astype({"kept": float, "candidates": float})
        means = frame.groupby("group", sort=False).mean()
        return means.assign(frequency=means["kept"] / means["candidates"])

    @cached_property
    def features(self) -> pd.DataFrame:
        """Each feature that was ever kept: in what share of the folds, and at what mean rank. The steadiest first."""
        folds, ranks = Counter[str](), Counter[str]()
        for selection in self.selections:
            folds.update(selection["kept"])
            ranks.update({name: rank for rank, name in enumerate(selection["kept"], 1)})
        rows = [(name, n / len(self.selections), ranks[name] / n) for name, n in folds.items()]
        frame = pd.DataFrame(rows, columns=["feature", "frequency", "mean_rank"])
        return frame.sort_values(["frequency", "mean_rank"], ascending=[False, True], ignore_index=True)


def choices(found: Sequence[Combination]) -> list[Choice]:
    every = (
        Choice(name, [selection for one in same for selection in one.selections if "kept" in selection])
        for name, same in group_by(found, lambda one: one.selector).items()
    )
    return [choice for choice in every if choice.selections]
