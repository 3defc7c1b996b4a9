"""The section on ``model=feature_bank``: scores by selector and classifier, and which features survived."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by
from mibci.analysis.comparison.labels import what_differs
from mibci.report.figures import canvas
from mibci.report.figures.canvas import COLUMN, FAINT, PAGE, Plot
from mibci.report.figures.signals import draw_map
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.scores import Cell, Table, simulated_note
from mibci.wording import UNDEFINED, class_name, named, number, percent, span, typed

SCORES = {
    "accuracy": "Accuracy",
    "error_rate": "Error rate",
    "macro_precision": "Macro precision",
    "macro_recall": "Macro recall",
    "macro_f1": "Macro F1",
}
FAMILIES = {
    "statistics": "Statistics",
    "hjorth": "Hjorth",
    "nonstationarity": "Non-stationarity",
    "hoc": "Higher-order crossings",
    "stft": "STFT",
    "hos": "Higher-order spectra",
    "hilbert_huang": "Hilbert–Huang",
    "dwt_bior": "DWT bior3.3",
    "dwt_db4": "DWT db4",
    "rational_asymmetry": "Rational asymmetry",
    "differential_asymmetry": "Differential asymmetry",
    "differential_entropy": "Differential entropy",
}
_MOST_FEATURES = 10
_LINE: dict[str, Any] = {"color": FAINT, "linestyle": "--", "linewidth": 0.8}
_FREQUENCY = "The share of a group's features that were kept, averaged over the folds."


@dataclass(eq=False)
class Combination:
    """A selector and a classifier that ran together.

    Parameters
    ----------
    entry : ModelEntry
    selector : str
        Its name, with whatever else sets the features apart.
    classifier : str
    band : str or None
        The only band that it saw, if any.
    """

    entry: ModelEntry
    selector: str
    classifier: str
    band: str | None

    @cached_property
    def selections(self) -> list[dict[str, Any]]:
        """What each fold that counts has stored."""
        return [own["selection"] for _, own in self.entry.fold_extras("details") if own.get("selection")]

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
    entries = [entry for entry in block.scored if "selection" in entry.parts["model"]["report_sections"]]
    entries.sort(key=lambda entry: entry.info["created"])
    settings = [entry.info["settings"] for entry in entries]
    models = [own["model"] for own in settings]
    shared = [
        {"bank": own["model"]["bank"]} | {key: own.get(key) for key in ("preprocess", "align")} for own in settings
    ]
    all_tuned = all("tune" in own for own in settings)
    tuned = ["tuned" if "tune" in own and not all_tuned else "" for own in settings]
    more = [", ".join(filter(None, texts)) for texts in zip(what_differs(shared), tuned, strict=True)]
    steps = {target: names for entry in entries for target, names in entry.parts["steps"].items()}
    short = {target: names.get("short_name") for target, names in steps.items()}
    selectors = _names([model["selector"] for model in models], more, short)
    classifiers = _names([model["classifier"] for model in models], [""] * len(models), short)
    cells = [(*names, model.get("only_band")) for *names, model in zip(selectors, classifiers, models, strict=True)]
    # Entries that differ in something else, such as their subjects, must not share a cell.
    return [
        Combination(entry, selector if cells.count((selector, *rest)) == 1 else entry.name, *rest)
        for entry, (selector, *rest) in zip(entries, cells, strict=True)
    ]


def _names(nodes: Sequence[Mapping[str, Any] | None], more: Sequence[str], short: Mapping[str, str]) -> list[str]:
    """Each part's name, with the arguments in which it differs from others of its class."""
    names = [""] * len(nodes)
    own = [short.get(node["_target_"]) or class_name(node) if node else "No selection" for node in nodes]
    for name, places in group_by(range(len(nodes)), own.__getitem__).items():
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
    """What each selector kept, for those that stored it."""
    every = (
        Choice(name, [selection for one in same for selection in one.selections if "kept" in selection])
        for name, same in group_by(found, lambda one: one.selector).items()
    )
    return [choice for choice in every if choice.selections]


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each block with runs of the feature bank."""
    for block in results.blocks:
        if not (found := combinations(block)):
            continue
        whole = [one for one in found if not one.band]
        chosen = choices(whole)
        section = Section(
            f"{block.title}: feature selection",
            f"{block.dataset} {block.protocol} selection",
            plots=[
                *score_bars(block, whole),
                *frequencies(block, chosen, "family"),
                *frequencies(block, chosen, "band"),
                *electrode_maps(block, chosen),
                *band_scores(block, found),
            ],
            frames=frames(block, found, chosen),
        )
        if len(whole) > 1:
            section.tables.append(grid_table(block, whole))
        if whole:
            section.extras.append(settings_table(block, whole))
        if chosen:
            section.tables.append(family_table(block, chosen))
            section.extras.append(feature_table(block, chosen))
        yield section


def _table(block: Block, title: str, header: list[str], rows: list[list[Cell]], note: str, n_names: int = 1) -> Table:
    return Table(f"{title} on {block.title}", header, rows, simulated_note(note, block.simulated), n_names)


def grid_table(block: Block, found: Sequence[Combination]) -> Table:
    """The score of each selector with each classifier."""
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
    model, tuned = one.entry.runs[0].config["model"], one.entry.stored("tuning")
    if not len(tuned):
        search = model["search"] if isinstance(model.get("search"), Mapping) else {}
        parts = [model["selector"] or {}, (model["selector"] or {}).get("first") or {}, model["classifier"]]
        # A part's own key wins over the short name that would have fed it.
        values = {name: next((part[name] for part in parts if name in part), model.get(name)) for name in search}
        return ", ".join(f"{name}={typed(value)}" for name, value in values.items())
    tallies = {name: values.value_counts() for name, values in tuned.groupby("setting", sort=False)["value"]}
    return ", ".join(f"{name}={n.index[0]} ({n.iloc[0]} of {n.sum()} folds)" for name, n in tallies.items())


def settings_table(block: Block, found: Sequence[Combination]) -> Table:
    """Each combination's settings, number of features and scores."""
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


def family_table(block: Block, chosen: Sequence[Choice]) -> Table:
    """How many features each selector kept of each family."""
    groups = [choice.groups("family") for choice in chosen]
    whole = max(groups, key=lambda frame: frame["candidates"].sum())["candidates"]
    families = list(dict.fromkeys([*whole.index, *(family for frame in groups for family in frame.index)]))

    def column(counts: pd.Series, digits: int) -> list[Cell]:
        cells = {name: Cell(number(n, digits), percent(n / counts.sum())) for name, n in counts.items()}
        return [*(cells.get(family, Cell(UNDEFINED)) for family in families), Cell(number(counts.sum(), digits))]

    names = [*(Cell(FAMILIES.get(family, family)) for family in families), Cell("All")]
    rows = zip(names, column(whole, 0), *(column(frame["kept"], 1) for frame in groups), strict=True)
    header = ["Family", "In the bank", *(choice.name for choice in chosen)]
    note = "The mean number of features kept in a fold, and the family's share of its column."
    return _table(block, "Selected features by family", header, list(map(list, rows)), note)


def feature_table(block: Block, chosen: Sequence[Choice]) -> Table:
    """The features that each selector kept most often."""
    rows = [
        [Cell(choice.name), Cell(name), Cell(percent(frequency)), Cell(number(rank, 1))]
        for choice in chosen
        for name, frequency, rank in choice.features.head(_MOST_FEATURES).itertuples(index=False)
    ]
    note = "Names are family:measure:band:channel. selected_features.csv has every feature that was ever kept."
    return _table(block, "The steadiest features", ["Selector", "Feature", "Folds", "Mean rank"], rows, note, 2)


def frames(block: Block, found: Sequence[Combination], chosen: Sequence[Choice]) -> dict[str, pd.DataFrame]:
    """The section's CSV files, by name."""
    scores = [
        {"model": one.entry.model, "selector": one.selector, "classifier": one.classifier, "only_band": one.band}
        | {"n_features": _usual_count(one), "settings": _settings(one), **one.scores}
        for one in found
    ]
    tables = {"selection_scores": pd.DataFrame(scores)}
    if chosen:
        kinds = ("family", "band", "electrode")
        groups = {(choice.name, kind): choice.groups(kind) for choice in chosen for kind in kinds}
        tables["selection_frequency"] = pd.concat(groups, names=["selector", "by"]).reset_index()
        features = {choice.name: choice.features.set_index("feature") for choice in chosen}
        tables["selected_features"] = pd.concat(features, names=["selector"]).reset_index()
    place = {"dataset": block.dataset, "protocol": block.protocol}
    return {
        name: table.assign(**place, simulated=block.simulated)[[*place, *table.columns, "simulated"]]
        for name, table in tables.items()
    }


def _look(place: int) -> dict[str, Any]:
    return canvas.look(place) | {"linestyle": ""}


def _percent(whole: float = 1.0) -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{100 * whole * value:.3g}%")


def score_bars(block: Block, found: Sequence[Combination]) -> Iterator[Plot]:
    """Each of ``SCORES`` by selector and classifier."""
    if len(found) < 2:
        return
    selectors = list(dict.fromkeys(one.selector for one in found))
    classifiers = group_by(found, lambda one: one.classifier)
    n_columns, width = 2 if len(selectors) <= 6 else 1, 0.8 / len(classifiers)
    labels = [canvas.wrap(name, min(110 // n_columns // len(selectors), 30), 4) for name in selectors]
    figure, grid = canvas.panels(len(SCORES), n_columns, 1.3 + 0.12 * max(t.count("\n") for t in labels), PAGE)
    for axes, (score, title) in zip(grid, SCORES.items(), strict=True):
        for place, same in enumerate(classifiers.values()):
            x = np.array([selectors.index(one.selector) for one in same]) + (place + 0.5) * width - 0.4
            axes.bar(x, [one.scores[score] for one in same], 0.9 * width, color=_look(place)["color"])
        axes.set_xticks(range(len(selectors)), labels, fontsize=6.5)
        axes.tick_params(axis="x", length=0)
        axes.set(ylim=(0, 1), title=f"{title} = micro precision, recall and F1" if score == "accuracy" else title)
    grid[0].axhline(found[0].entry.chance("accuracy").level, **_LINE)
    keys = [(name, _look(place) | {"marker": "s"}) for place, name in enumerate(classifiers)]
    canvas.add_legend(figure, [*keys, ("chance", _LINE)])
    caption = "From the confusion matrix summed over all folds. Macro scores are plain means over the classes."
    yield canvas.finish(figure, block, "scores", "Scores by selector and classifier", caption)


def band_scores(block: Block, found: Sequence[Combination]) -> Iterator[Plot]:
    """The score on each band alone. Those of ``found`` that saw all features are drawn beside them."""
    banded = {(one.selector, one.classifier) for one in found if one.band}
    shown = sorted((one for one in found if (one.selector, one.classifier) in banded), key=lambda one: not one.band)
    if not shown:
        return
    rows = list(dict.fromkeys(one.band for one in shown))
    figure, axes = canvas.row_figure([band or "all features" for band in rows])
    models = group_by(shown, lambda one: f"{one.selector}, {one.classifier}")
    for place, same in enumerate(models.values()):
        value, low, high = np.array([one.entry.estimates[block.metric] for one in same]).T
        y = np.array([rows.index(one.band) for one in same]) + 0.7 * ((place + 0.5) / len(models) - 0.5)
        axes.errorbar(value, y, xerr=[value - low, high - value], elinewidth=0.9, **_look(place))
    axes.axvline(block.chance.level, **_LINE)
    axes.set_xlabel(canvas.metric_label(block))
    canvas.add_legend(figure, [*((name, _look(place)) for place, name in enumerate(models)), ("chance", _LINE)])
    caption = "Models that selected from one band's features alone, with 95% intervals."
    yield canvas.finish(figure, block, "band_scores", f"{canvas.metric_label(block)} by band", caption)


def frequencies(block: Block, chosen: Sequence[Choice], kind: str) -> Iterator[Plot]:
    """How often features were kept, by ``kind``: ``"family"`` or ``"band"``."""
    shares = [choice.groups(kind)["frequency"] for choice in chosen]
    rows = list(dict.fromkeys(group for share in shares for group in share.index))
    if len(rows) < 2:
        return
    figure, axes = canvas.row_figure([FAMILIES.get(group, group) if kind == "family" else group for group in rows])
    for row in range(0, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=canvas.BAND, linewidth=0, zorder=0)
    for place, share in enumerate(shares):
        y = np.array([rows.index(group) for group in share.index]) + 0.7 * ((place + 0.5) / len(shares) - 0.5)
        axes.plot(share, y, markersize=3.2, clip_on=False, **_look(place))
    by_chance = [round(choice.n_kept / choice.n_offered, 3) for choice in chosen]
    for place, overall in enumerate(by_chance):
        own = {"color": _look(place)["color"]} if len(set(by_chance)) > 1 else {}
        axes.axvline(overall, **_LINE | own)
    axes.set(xlabel="Selection frequency", xlim=(0, None))
    axes.xaxis.set_major_formatter(_percent())
    keys = [(choice.name, _look(place)) for place, choice in enumerate(chosen)]
    canvas.add_legend(figure, [*keys, ("picking at random", _LINE)])
    caption = _FREQUENCY
    if kind == "band":
        caption += " A feature of two bands counts half for each. For each band's own score, sweep model.only_band."
    yield canvas.finish(figure, block, f"by_{kind}", f"Selection frequency by {kind}", caption)


def electrode_maps(block: Block, chosen: Sequence[Choice]) -> Iterator[Plot]:
    """How often each electrode's features were kept."""
    if not chosen:
        return
    shares = [choice.groups("electrode")["frequency"] for choice in chosen]
    top, wide = max(share.max() for share in shares), len(chosen) > 2
    titles = [canvas.wrap(choice.name, 22) for choice in chosen]
    height = 1.45 + 0.12 * max(title.count("\n") for title in titles)
    figure, grid = canvas.panels(len(chosen), 5, height, PAGE if wide else COLUMN)
    heads = [draw_map(axes, share / top) for axes, share in zip(grid, shares, strict=True)]
    for axes, title, head in zip(grid, titles, heads, strict=True):
        axes.set_title(title, fontsize=7)
        if not head:
            axes.set_xticks(np.array(MaxNLocator(3).tick_values(0, top)) / top)
            axes.xaxis.set_major_formatter(_percent(top))
    caption = f"{_FREQUENCY} A pair's features count half for each of its electrodes."
    if any(heads):
        scale, shrink = ScalarMappable(Normalize(0, top), "viridis"), 1.1 / figure.get_figheight()
        figure.colorbar(scale, ax=grid, shrink=shrink, aspect=14, format=_percent(), label="Frequency")
        caption += " Nose up, at standard electrode positions."
    if not all(heads):
        caption += " Where channels have no standard position, bars show the most frequent."
    yield canvas.finish(figure, block, "by_electrode", "Selection frequency by electrode", caption)
