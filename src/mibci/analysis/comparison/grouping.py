"""Which runs are one entry, and which entries may be compared. Only seeds and further subjects are ever joined."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from mibci.analysis.comparison.entry import ModelEntry, fold_digests
from mibci.analysis.comparison.labels import differing_options, options_text
from mibci.analysis.comparison.subject_entry import SubjectEntry, has_subject_classes
from mibci.data.channels import natural_key
from mibci.parts import step_orders, targets_in
from mibci.results.run import Run, same_reading
from mibci.storage.digest import digest
from mibci.wording import comparison_marked, named, typed

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
Options = dict[str, str]
# What a label says of a version of the user's code, or of the recordings.
CURRENT, OLDER = "current", "older"


def group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """The items by their key, both in the order of first appearance."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def model_settings(run: Run) -> dict[str, Any]:
    """A run's settings, without its seeds and its protocol."""
    settings, others = run.info["settings"], ("seed", "split_seed", "protocol", "protocol_code")
    own = {name: value for name, value in settings.items() if name not in others}
    return own | {"order": [name for order in step_orders(settings["model"]) for name in order]}


def protocol_settings(run: Run) -> dict[str, Any]:
    """The settings that decide the folds."""
    settings = run.info["settings"]
    return {
        "protocol": settings["protocol"],
        "split_seed": settings["split_seed"],
        "code": settings.get("protocol_code"),
    }


def data_settings(run: Run) -> dict[str, Any]:
    """Without those that are unset, which a run from before they existed does not have."""
    unsaid = ("name", "root", "subjects")
    return {name: value for name, value in run.config["data"].items() if name not in unsaid and value is not None}


def span_advice(sections: Sequence[Mapping[str, Any]]) -> str:
    """For the ``data`` sections of runs on one data set: how to pair their time windows, if they have several."""
    times = {(section.get("tmin"), section.get("tmax")) for section in sections}
    windows = sorted(window for window in times if all(isinstance(time, int | float) for time in window))
    if len(windows) < 2:
        return ""
    starts, ends = zip(*windows, strict=True)
    return (
        "Runs with another data.tmin or data.tmax are on other trials, and are not tested against each other. To "
        f"pair them, cut the trials once and sweep the part that the model sees: data.tmin={typed(min(starts))} "
        f"data.tmax={typed(max(ends))} 'preprocess.span={','.join(map(typed, windows))}'."
    )


def comparable_entries(runs: Sequence[Run], combine: str = "sum") -> list[list[ModelEntry]]:
    """Lists of entries that ran on one data set under one protocol, real data first."""
    blocks = []
    ordered = sorted(runs, key=lambda run: (run.info["simulated"], natural_key(run.info["dataset"])))
    for name, same_name in group_by(ordered, lambda run: run.info["dataset"]).items():
        options = _variant_options(same_name, "model", model_settings)
        models = _labels(options, "model")
        protocols = _labels(_variant_options(same_name, "protocol", protocol_settings), "protocol")
        for label, data in _data_variants(name, same_name).items():
            runs = sorted(data.runs, key=lambda run: (_protocol_order(run, protocols[run]), natural_key(models[run])))
            make = partial(SubjectEntry, combine=combine) if has_subject_classes(runs) else ModelEntry
            for same_protocol in group_by(runs, lambda run: run.info["protocol"]).values():
                by_protocol = group_by(same_protocol, protocols.__getitem__).items()
                variants = [_entries(part, label, key, models, make) for key, part in by_protocol]
                for entry in chain(*variants):
                    entry.options, entry.data_options, entry.version = options[entry.runs[0]], *data[1:]
                blocks += _join_protocols(variants)
    return blocks


def _protocol_order(run: Run, label: str) -> tuple[bool, bool, tuple[str | int, ...]]:
    return run.info["parts"]["protocol"]["comparison_only"], not label.startswith("within"), natural_key(label)


def _labels(options: Mapping[Run, Options], section: str) -> dict[Run, str]:
    return {run: named(run.info[section], options_text(own)) for run, own in options.items()}


def _variant_options(runs: list[Run], section: str, settings: Callable[[Run], dict[str, Any]]) -> dict[Run, Options]:
    options: dict[Run, Options] = {}
    for same_name in group_by(runs, lambda run: run.info[section]).values():
        shortcuts = [
            {key: x for key, x in run.config[section].items() if not isinstance(x, Mapping) and key != "display_name"}
            for run in same_name
        ]
        trees = _with_versions(same_name, [settings(run) for run in same_name])
        # Parts bring their own search space and order, which are spelt out only where nothing else tells them apart.
        for shorten in (_without_search, lambda tree: {**tree, "order": None}):
            if len({digest(shorten(tree)) for tree in trees}) == len({*map(digest, trees)}):
                trees = [shorten(tree) for tree in trees]
        options |= zip(same_name, differing_options(trees, shortcuts), strict=True)
    return options


def _without_search(tree: dict[str, Any]) -> dict[str, Any]:
    return {**tree, "tune": {**tree["tune"], "search": None}} if tree.get("tune") else tree


def last_run(run: Run) -> str:
    """When the run was last asked for, even if it was then done already."""
    return (run.extra("code") or {}).get("last_run") or run.info["created"]


def _with_versions(runs: list[Run], trees: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The runs' settings, in which each version of the user's ``code`` says whether it is the one that ran last."""
    if len({tree.get("code") for tree in trees}) < 2:
        return trees
    # A version is outdated only by another of the same classes.
    classes = [digest(sorted(set(targets_in(tree)))) for tree in trees]
    each = group_by(zip(runs, trees, classes, strict=True), lambda item: item[2])
    marked = []
    for tree, own in zip(trees, classes, strict=True):
        current = max(each[own], key=lambda item: last_run(item[0]))[1].get("code")
        alone = len({other.get("code") for _, other, _ in each[own]}) == 1
        word = CURRENT if tree.get("code") == current else OLDER
        marked.append(tree | {"code": None if alone else f"{tree.get('code') or 'unrecorded'} {word}"})
    return marked


def _spectra(first: Run, second: Run) -> tuple[Any, Any]:
    return first.extra("spectra"), second.extra("spectra")


class _DataVariant(NamedTuple):
    runs: list[Run]
    options: Options
    version: str


def _data_variants(name: str, runs: list[Run]) -> dict[str, _DataVariant]:
    # Newest first, so that a run on subjects who did not change joins the current recordings and not the older ones.
    groups = _gather(sorted(runs, key=last_run, reverse=True), _same_data)
    latest = [group[0] for group in groups]
    for group in groups:
        group.sort(key=lambda run: (-len(run.info["subject_fingerprints"]), runs.index(run)))
    trees = [data_settings(group[0]) | {"code": group[0].info.get("data_code")} for group in groups]
    options = differing_options(_with_versions(latest, trees))
    variants = {}
    for place, (group, own) in enumerate(zip(groups, options, strict=True)):
        first = group[0].info
        version = "" if options.count(own) == 1 else CURRENT if options.index(own) == place else OLDER
        contents = f"recordings {first['fingerprint'][:6]}" if version else ""
        if sum(other[0].info["fingerprint"] == first["fingerprint"] for other in groups) > 1:
            contents = f"as read on {first['created'][:19].replace('T', ' ')}"
        label = named(name, ", ".join(filter(None, (options_text(own), contents, version))))
        variants[label] = _DataVariant(group, own, version)
    return dict(sorted(variants.items(), key=lambda item: (item[1].version == OLDER, natural_key(item[0]))))


def _gather(items: list[T], belongs: Callable[[T, list[T]], bool]) -> list[list[T]]:
    """Each item joins the first group to which it belongs, or starts a new one."""
    groups: list[list[T]] = []
    for item in items:
        if (group := next((group for group in groups if belongs(item, group)), None)) is None:
            groups.append([item])
        else:
            group.append(item)
    return groups


def _same_data(run: Run, group: list[Run]) -> bool:
    """The subjects in common decide, by their content. With none in common, the settings do."""
    if any(run.info.get(key) != group[0].info.get(key) for key in ("classes", "simulated", "data_code")):
        return False
    if not all(same_reading(run.info, other.info, partial(_spectra, run, other)) for other in group):
        return False
    known = {subject: mark for other in group for subject, mark in other.info["subject_fingerprints"].items()}
    agree = [known[subject] == mark for subject, mark in run.info["subject_fingerprints"].items() if subject in known]
    return all(agree) if agree else data_settings(run) == data_settings(group[0])


def _same_folds(run: Run, group: list[Run]) -> bool:
    known = fold_digests(group)
    return all(known.get(subject, own) == own for subject, own in fold_digests([run]).items())


def _entries(
    runs: list[Run], dataset: str, protocol: str, models: dict[Run, str], make: Callable[..., ModelEntry]
) -> list[ModelEntry]:
    """One model is several entries if it tested a subject after training on different people."""
    entries = []
    for model, same_model in group_by(runs, models.__getitem__).items():
        groups = _gather(same_model, _same_folds)
        subjects = [sorted(fold_digests(group), key=natural_key) for group in groups]
        details = [
            f"subjects=[{','.join(names)}]" if len(names) <= 6 else f"{len(names)} subjects" for names in subjects
        ]
        for group, detail in zip(groups, details, strict=True):
            folds = f", folds {digest(group[0].info['folds'])[:6]}" if details.count(detail) > 1 else ""
            entries.append(make(group, dataset, protocol, named(model, detail + folds if len(groups) > 1 else "")))
    return entries


def _no_model_in_common(entries: list[ModelEntry], group: list[list[ModelEntry]]) -> bool:
    return {entry.model for entry in entries}.isdisjoint(entry.model for entry in chain(*group))


def _join_protocols(variants: list[list[ModelEntry]]) -> list[list[ModelEntry]]:
    """Variants of a protocol stay apart, unless they have no model in common and so could not be compared at all."""
    blocks = [list(chain(*group)) for group in _gather(variants, _no_model_in_common)]
    for block in blocks:
        mixed = len({entry.protocol for entry in block}) > 1
        for entry in block:
            variant = entry.protocol.removeprefix(entry.info["protocol"]) if mixed else ""
            entry.name = comparison_marked(entry.model + variant, entry.parts["model"])
    return blocks
