"""Which groups and subjects a study keeps. Whoever is left out is named in a note, and so in the report."""

from collections.abc import Mapping

from mibci.data.datasets.files.labels import comparable
from mibci.data.datasets.files.naming import Found
from mibci.data.recording import marker_text
from mibci.errors import InputError, listing, nearest

MOST_NAMED = 100


def in_groups(found: list[Found], groups: object, notes: list[str]) -> tuple[list[Found], tuple[str, ...]]:
    """The recordings of the classes in ``data.groups``, under the names that it gives them, and those names."""
    present = {marker_text(label).casefold(): label for item in found if (label := item.place.label) is not None}
    if not present:
        raise InputError(
            "data.groups is set, but the recordings have no class.\n"
            "Set data.labels to a table of the subjects' groups, or put {label} in data.pattern."
        )
    names = {}
    for asked, name in _as_map("data.groups", groups, "[control,patient]").items():
        if asked.casefold() not in present:
            known = sorted(present.values())
            raise InputError(
                f"data.groups names {asked}, which no recording has.{nearest(asked, known)}\n"
                f"Choose from: {listing(known)}."
            )
        names[asked.casefold()] = name or present[asked.casefold()]
    renamed = [item.labelled(names.get(marker_text(item.place.label).casefold())) for item in found]
    if others := sorted(label for key, label in present.items() if key not in names):
        lost = dict.fromkeys(item.place.subject for item in renamed if item.place.label is None)
        notes.append(f"Left out by data.groups: {listing(others)}, of subject {listing(lost, MOST_NAMED)}.")
    return [item for item in renamed if item.place.label is not None], tuple(dict.fromkeys(names.values()))


def excluded_subjects(leave_out: object, subjects: list[str], notes: list[str]) -> set[str]:
    """Those of ``subjects`` that ``data.leave_out`` names."""
    if leave_out in (None, [], {}):
        return set()
    reasons = {}
    for asked, reason in _as_map("data.leave_out", leave_out, "{sub-03:asleep}").items():
        alike = [name for name in subjects if comparable("subject", name) == comparable("subject", asked)]
        if asked not in subjects and len(alike) != 1:
            cause = f"could be {' or '.join(alike)}" if alike else "has no recording"
            raise InputError(f"data.leave_out names {asked}, who {cause}.\nChoose from: {listing(subjects, 30)}.")
        reasons[asked if asked in subjects else alike[0]] = reason or "no reason given"
    named = listing((f"{subject} ({reason})" for subject, reason in reasons.items()), len(reasons))
    notes.append(f"Excluded by data.leave_out: subject {named}.")
    return set(reasons)


def _as_map(key: str, value: object, example: str) -> dict[str, str]:
    """A map as text. The items of a list, or a single one, map to empty text."""
    items = value if isinstance(value, list | tuple) else [value]
    pairs = list(value.items()) if isinstance(value, Mapping) else [(item, None) for item in items]
    if not pairs or any(isinstance(part, list | tuple | Mapping) for pair in pairs for part in pair):
        raise InputError(f"{key} must be a list or a map of names, not {value!r}.\nWrite it as '{key}={example}'.")
    return {marker_text(name): "" if text is None else str(text) for name, text in pairs}
