"""Which runs are one entry, and which entries may be compared. Only seeds and further subjects are ever pooled."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from mibci.data.channels import natural_key
from mibci.experiment.study import Run
from mibci.report.entry import Entry, fold_digests
from mibci.report.labels import named, what_differs
from mibci.report.subject_entry import SubjectEntry, has_subject_classes
from mibci.storage.digest import digest

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def model_settings(run: Run) -> dict[str, Any]:
    return {
        name: value for name, value in run.info["settings"].items() if name not in ("seed", "split_seed", "protocol")
    }


def protocol_settings(run: Run) -> dict[str, Any]:
    return {name: run.info["settings"][name] for name in ("protocol", "split_seed")}


def data_settings(run: Run) -> dict[str, Any]:
    """Without those that are unset, which a run from before they existed does not have."""
    unsaid = ("name", "root", "subjects")
    return {name: value for name, value in run.config["data"].items() if name not in unsaid and value is not None}


def comparable_entries(runs: Sequence[Run], combine: str = "sum") -> list[list[Entry]]:
    """Lists of entries that ran on one data set under one protocol, real data first."""
    blocks = []
    ordered = sorted(runs, key=lambda run: (run.info["simulated"], natural_key(run.info["dataset"])))
    for name, same_name in group_by(ordered, lambda run: run.info["dataset"]).items():
        models = _variant_labels(same_name, "model", model_settings)
        protocols = _variant_labels(same_name, "protocol", protocol_settings)
        for label, same_data in _data_variants(name, same_name).items():
            same_data.sort(key=lambda run: (_protocol_order(protocols[run]), natural_key(models[run])))
            make = partial(SubjectEntry, combine=combine) if has_subject_classes(same_data) else Entry
            for same_protocol in group_by(same_data, lambda run: run.info["protocol"]).values():
                variants = group_by(same_protocol, protocols.__getitem__)
                blocks += _join_protocols([_entries(part, label, key, models, make) for key, part in variants.items()])
    return blocks


def _protocol_order(label: str) -> tuple[bool, bool, tuple[str | int, ...]]:
    return label.startswith("pooled"), not label.startswith("within"), natural_key(label)


def _variant_labels(runs: list[Run], section: str, settings: Callable[[Run], dict[str, Any]]) -> dict[Run, str]:
    labels: dict[Run, str] = {}
    for name, same_name in group_by(runs, lambda run: run.info[section]).items():
        shortcuts = [
            {key: value for key, value in run.config[section].items() if not isinstance(value, Mapping)}
            for run in same_name
        ]
        trees = [settings(run) for run in same_name]
        # A part brings its own search space, which is spelt out only where nothing else tells variants apart.
        brief = [{**tree, "tune": {**tree["tune"], "search": None}} if tree.get("tune") else tree for tree in trees]
        details = what_differs(brief if len({*map(digest, brief)}) == len({*map(digest, trees)}) else trees, shortcuts)
        labels |= {run: named(name, detail) for run, detail in zip(same_name, details, strict=True)}
    return labels


def _data_variants(name: str, runs: list[Run]) -> dict[str, list[Run]]:
    groups = _gather(sorted(runs, key=lambda run: -len(run.info["subject_fingerprints"])), _same_data)
    details = what_differs([data_settings(group[0]) for group in groups])
    repeated = Counter(details)
    variants = {}
    for group, detail in zip(groups, details, strict=True):
        contents = f"recordings {group[0].info['fingerprint'][:6]}" if repeated[detail] > 1 else ""
        variants[named(name, ", ".join(filter(None, (detail, contents))))] = group
    return dict(sorted(variants.items(), key=lambda item: natural_key(item[0])))


def _gather(runs: list[Run], belongs: Callable[[Run, list[Run]], bool]) -> list[list[Run]]:
    groups: list[list[Run]] = []
    for run in runs:
        if (group := next((group for group in groups if belongs(run, group)), None)) is None:
            groups.append([run])
        else:
            group.append(run)
    return groups


def _same_data(run: Run, group: list[Run]) -> bool:
    """The subjects in common decide, by their content. With none in common, the settings do."""
    if any(run.info[key] != group[0].info[key] for key in ("classes", "simulated")):
        return False
    known = {subject: mark for other in group for subject, mark in other.info["subject_fingerprints"].items()}
    agree = [known[subject] == mark for subject, mark in run.info["subject_fingerprints"].items() if subject in known]
    return all(agree) if agree else data_settings(run) == data_settings(group[0])


def _same_folds(run: Run, group: list[Run]) -> bool:
    known = fold_digests(group)
    return all(known.get(subject, own) == own for subject, own in fold_digests([run]).items())


def _entries(
    runs: list[Run], dataset: str, protocol: str, models: dict[Run, str], make: Callable[..., Entry]
) -> list[Entry]:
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


def _join_protocols(variants: list[list[Entry]]) -> list[list[Entry]]:
    """Variants of a protocol stay apart, unless they have no model in common and so could not be compared at all."""
    blocks: list[list[Entry]] = []
    for entries in variants:
        models = {entry.model for entry in entries}
        if (block := next((b for b in blocks if not models & {entry.model for entry in b}), None)) is None:
            blocks.append(list(entries))
        else:
            block += entries
    for block in blocks:
        mixed = len({entry.protocol for entry in block}) > 1
        for entry in block:
            entry.name = entry.model + entry.protocol.removeprefix(entry.info["protocol"]) * mixed
    return blocks
