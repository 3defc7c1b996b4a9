"""The names by which entries are shown, and the entry that a user's name for a baseline means."""

from collections import Counter
from collections.abc import Mapping, Sequence

from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by, last_run
from mibci.errors import InputError, listing, nearest
from mibci.wording import named, one_line, series


def give_display_names(entries: Sequence[ModelEntry], names: Mapping[str, str]) -> None:
    """Set each entry's ``display_name``, from ``names`` or else from its runs' ``model.display_name``.

    A name for a whole label, such as ``csp_lda (n_filters=4)``, replaces it. One that several variants share replaces
    the model's name, and leaves what tells them apart.
    """
    known = _names_of(entries)
    for key, name in names.items():
        if key not in known:
            raise InputError(f"There is no model {key} to name.{nearest(key, known)}\nChoose from: {listing(known)}.")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"The display name of {key} is {name!r}.\nGive it some text.")
    for same_data in group_by(entries, lambda entry: entry.info["dataset"]).values():
        variants = group_by(same_data, lambda entry: entry.model)
        stored = {label: _stored_name(same) for label, same in variants.items()}
        sharing = Counter((same[0].info["model"], stored[label]) for label, same in variants.items())
        shown = {}
        for label, (first, *_) in variants.items():
            model = first.info["model"]
            detail = label.removeprefix(model)
            alone = stored[label] and model not in names and sharing[model, stored[label]] == 1
            shown[label] = names.get(label) or names.get(model, stored[label] or model) + ("" if alone else detail)
        repeated = Counter(shown.values())
        for entry in same_data:
            name = shown[entry.model]
            unique = repeated[name] == 1 or name == entry.model
            entry.display_name = one_line(name if unique else named(name, entry.model)).strip()
            entry.name = entry.display_name + entry.name.removeprefix(entry.model)


def _stored_name(entries: list[ModelEntry]) -> str:
    runs = sorted((run for entry in entries for run in entry.runs), key=last_run, reverse=True)
    return next(filter(None, (run.info.get("display_name") for run in runs)), "")


def _names_of(entries: Sequence[ModelEntry]) -> list[str]:
    return list(dict.fromkeys(name for entry in entries for name in (entry.info["model"], entry.model)))


def find_baselines(grouped: Sequence[list[ModelEntry]], baseline: str) -> list[ModelEntry | None]:
    """In each list, the entry with this label or display name, or the only variant of the model of this name."""
    found = []
    for entries in grouped:
        exact = [entry for entry in entries if baseline in (entry.model, entry.display_name, entry.name)]
        fitting = exact or [entry for entry in entries if entry.info["model"] == baseline]
        if len(fitting) > 1:
            raise InputError(
                f"The baseline {baseline} has {len(fitting)} variants on {entries[0].dataset}.\n"
                f"Name one, in quotes: {series((entry.model for entry in fitting), 12, 'or')}."
            )
        found.append(fitting[0] if fitting else None)
    if not any(found):
        known = list(dict.fromkeys(entry.model for entries in grouped for entry in entries))
        raise InputError(
            f"The baseline {baseline} was not run.{nearest(baseline, known)}\nChoose from: {listing(known)}."
        )
    return found
