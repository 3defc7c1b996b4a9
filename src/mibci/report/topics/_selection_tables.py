"""Tables of the feature bank's runs, for the page and as CSV."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from mibci.report.block import Block
from mibci.report.labels import typed
from mibci.report.tables import SIMULATED, Cell, Table
from mibci.report.topics._selection_prose import FAMILIES
from mibci.report.topics._selection_results import SCORES, Choice, Combination
from mibci.report.wording import UNDEFINED, number, percent, span

_MOST_FEATURES = 10


def _table(block: Block, title: str, header: list[str], rows: list[list[Cell]], note: str, n_names: int = 1) -> Table:
    return Table(f"{title} on {block.title}", header, rows, f"{SIMULATED * block.simulated} {note}".strip(), n_names)


def grid_table(block: Block, found: Sequence[Combination]) -> Table:
    classifiers = list(dict.fromkeys(one.classifier for one in found))
    rows = {one.selector: dict.fromkeys(classifiers, Cell(UNDEFINED)) for one in found}
    for one in found:
        value, low, high = one.entry.estimates[block.metric]
        rows[one.selector][one.classifier] = Cell(number(value), span(low, high))
    note = (
        f"The {block.metric_name} with its 95% interval; chance is {number(block.chance.level)}. The best of "
        f"{len(found)} combinations is picked by its test score, and so flatters itself."
    )
    cells = [[Cell(selector), *row.values()] for selector, row in rows.items()]
    return _table(block, "Selectors by classifiers", ["Selector", *classifiers], cells, note)


def _usual_count(one: Combination) -> int | None:
    counts = Counter(selection["n_kept"] for selection in one.selections)
    return counts.most_common(1)[0][0] if counts else None


def _settings(one: Combination) -> str:
    """Those that the model declares for tuning: as tuning chose them most often, or as they were set."""
    model, chosen = one.entry.runs[0].config["model"], one.entry.stored("tuning")
    if not len(chosen):
        search = model["search"] if isinstance(model.get("search"), Mapping) else {}
        parts = [model["selector"] or {}, (model["selector"] or {}).get("first") or {}, model["classifier"]]
        # A part's own key wins over the short name that would have fed it.
        values = {name: next((part[name] for part in parts if name in part), model.get(name)) for name in search}
        return ", ".join(f"{name}={typed(value)}" for name, value in values.items())
    tallies = {name: values.value_counts() for name, values in chosen.groupby("setting", sort=False)["value"]}
    return ", ".join(f"{name}={n.index[0]} ({n.iloc[0]} of {n.sum()} folds)" for name, n in tallies.items())


def settings_table(block: Block, found: Sequence[Combination]) -> Table:
    rows = [
        [
            *map(Cell, (one.selector, one.classifier, _settings(one), str(_usual_count(one) or UNDEFINED))),
            *(Cell(number(score)) for score in one.scores.values()),
        ]
        for one in found
    ]
    note = (
        "Where settings were tuned, those that won most often. Scores are from the confusion matrix summed over all "
        "folds; micro precision, recall and F1 equal the accuracy."
    )
    header = ["Selector", "Classifier", "Settings", "Features", *SCORES.values()]
    return _table(block, "Settings and scores of each combination", header, rows, note, 3)


def family_table(block: Block, choices: Sequence[Choice]) -> Table:
    frames = [choice.groups("family") for choice in choices]
    whole = max(frames, key=lambda frame: frame["candidates"].sum())["candidates"]
    families = list(dict.fromkeys([*whole.index, *(family for frame in frames for family in frame.index)]))

    def column(counts: pd.Series, digits: int) -> list[Cell]:
        cells = {name: Cell(number(n, digits), percent(n / counts.sum())) for name, n in counts.items()}
        return [*(cells.get(family, Cell(UNDEFINED)) for family in families), Cell(number(counts.sum(), digits))]

    names = [*(Cell(FAMILIES.get(family, family)) for family in families), Cell("All")]
    rows = zip(names, column(whole, 0), *(column(frame["kept"], 1) for frame in frames), strict=True)
    header = ["Family", "In the bank", *(choice.name for choice in choices)]
    note = "The mean number of features kept in a fold, and the family's share of its column."
    return _table(block, "Selected features by family", header, list(map(list, rows)), note)


def feature_table(block: Block, choices: Sequence[Choice]) -> Table:
    rows = [
        [Cell(choice.name), Cell(name), Cell(percent(frequency)), Cell(number(rank, 1))]
        for choice in choices
        for name, frequency, rank in choice.features.head(_MOST_FEATURES).itertuples(index=False)
    ]
    note = "Names are family:measure:band:channel. selected_features.csv has every feature that was ever kept."
    return _table(block, "The steadiest features", ["Selector", "Feature", "Folds", "Mean rank"], rows, note, 2)


def frames(block: Block, found: Sequence[Combination], choices: Sequence[Choice]) -> dict[str, pd.DataFrame]:
    scores = [
        {"model": one.entry.model, "selector": one.selector, "classifier": one.classifier, "only_band": one.band}
        | {"n_features": _usual_count(one), "settings": _settings(one), **one.scores}
        for one in found
    ]
    tables = {"selection_scores": pd.DataFrame(scores)}
    if choices:
        kinds = ("family", "band", "electrode")
        groups = {(choice.name, kind): choice.groups(kind) for choice in choices for kind in kinds}
        tables["selection_frequency"] = pd.concat(groups, names=["selector", "by"]).reset_index()
        features = {choice.name: choice.features.set_index("feature") for choice in choices}
        tables["selected_features"] = pd.concat(features, names=["selector"]).reset_index()
    place = {"dataset": block.dataset, "protocol": block.protocol}
    return {
        name: table.assign(**place, simulated=block.simulated)[[*place, *table.columns, "simulated"]]
        for name, table in tables.items()
    }
