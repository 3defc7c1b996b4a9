"""Classes that a recording does not hold: they are listed in a companion file, or follow a known order."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from mibci.data.readers.failures import reading
from mibci.data.readers.options import Limits
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import find_name, read_table, text_lines
from mibci.data.readers.text.workbook import is_workbook, sheet_lines
from mibci.data.recording import Marker, Recording, marker_key
from mibci.errors import InputError, listing

_NAMES = (
    *("classlabel", "classlabels", "label", "labels", "class", "classes", "true_y", "true_labels", "y", "y_test"),
    *("target", "targets", "condition", "trial_type", "marker"),
)
_MOST_BYTES = 1 << 16
_NUMBERING = ("trial", "trial_number", "trial_index", "index")


def read_trial_labels(path: Path, limits: Limits) -> list[str]:
    """The classes in a MATLAB or NumPy vector, a table's column or a plain list. One that is missing is empty."""
    with reading(path, "a list of classes"):
        texts = _vector(path, limits) if path.suffix.casefold() in (".mat", ".npy", ".npz") else _column(path)
    if not (labels := [cells.marker_name(text.strip()) for text in texts]):
        raise InputError(f"{path} lists no class.\nGive it one for each trial, in order.")
    return labels


def lists_classes(path: Path, limits: Limits) -> bool:
    """Whether a MATLAB or NumPy file holds one short vector of classes and nothing else."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            return False
        from mibci.data.readers.binary.arrays import load_variables

        labels = read_trial_labels(path, limits)
        return len(load_variables(path, limits)) == 1 and 2 * len(set(labels)) <= len(labels)
    except (InputError, OSError):
        return False


def _vector(path: Path, limits: Limits) -> list[str]:
    from mibci.data.readers.binary.arrays import as_array, load_variables

    variables = load_variables(path, limits)
    names = list(variables)
    index = 0 if len(names) == 1 else find_name([name.split(".")[-1] for name in names], _NAMES)
    if index is None:
        raise InputError(f"{path} has no clear variable of classes among {listing(names)}.\nName it labels.")
    values = as_array(names[index], variables[names[index]])
    if values.squeeze().ndim > 1 or any(isinstance(value, dict) for value in values.flat):
        raise InputError(f"{names[index]} in {path} has the shape {values.shape}.\nSave one class for each trial.")
    return [str(value) for value in values.ravel().tolist()]


def _column(path: Path) -> list[str]:
    if table := read_table(path, lambda names: find_name(names, _NAMES) is not None):
        rows = list(table.rows.values())
        if (number := table.find(*_NUMBERING)) is not None:
            numbers = [cells.marker_name(row[number]) for row in rows]
            if all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers):  # It may be sorted by class.
                rows = [row for _, row in sorted(zip(map(int, numbers), rows, strict=True))]
        return [row[table.find(*_NAMES) or 0] for row in rows]
    lines = next(iter(sheet_lines(path).values()), []) if is_workbook(path) else text_lines(path)
    lines = [text for line in lines if (text := cells.tidy(line).strip('\t;,"')) and not cells.is_comment(line)]
    header = next((place for place, line in enumerate(lines[:10]) if find_name([line], _NAMES) is not None), None)
    if header is not None and lines.count(lines[header]) == 1:  # A class may be called target.
        lines = lines[header + 1 :]
    if len(lines) == 1:
        return max((cells.split(lines[0], delimiter) for delimiter in cells.DELIMITERS), key=len)
    if any(set(line) & set("\t;,") and not cells.is_number(line) for line in lines):
        raise InputError(f"{path} has several columns, and none is named label.\nName the column of classes so.")
    return lines


def cue_places(recording: Recording, cues: Collection[str]) -> list[int]:
    """The positions in ``recording.markers`` of those that ``cues`` names."""
    return [place for place, marker in enumerate(recording.markers) if marker_key(marker.name, cues) is not None]


def renamed(recording: Recording, places: Sequence[int], names: Sequence[str]) -> Recording:
    """The recording with new names for the markers at ``places``."""
    new = dict(zip(places, names, strict=True))
    markers = (Marker(sample, new.get(place, name)) for place, (sample, name) in enumerate(recording.markers))
    return replace(recording, markers=tuple(markers))


def with_trial_labels(recording: Recording, cues: Collection[str], labels: Sequence[str], origin: str) -> Recording:
    """The recording with each cue renamed to its label from the file ``origin``. Without ``cues`` all markers count."""
    places = cue_places(recording, cues or ["*"])
    if len(places) != len(labels):
        counts = Counter(marker.name for marker in recording.markers)
        raise InputError(
            f"{origin} lists {len(labels)} classes, but the recording has {len(places)} "
            f"{f'markers {listing(cues)}' if cues else 'markers'}. "
            f"Its markers are {listing(f'{name:.40} ({n})' for name, n in counts.most_common())}.\n"
            "Check that the files belong together, and that data.cues names the markers that start a trial."
        )
    listed, known = set(places), set(labels)
    result = renamed(recording, places, labels)
    # Another marker that happens to have the name of a label must not pass for a trial.
    alike = [place for place, (_, name) in enumerate(recording.markers) if place not in listed and name in known]
    if alike:
        others = [f"{recording.markers[place].name} (no cue)" for place in alike]
        result = renamed(recording, [*places, *alike], [*labels, *others])
    if missing := labels.count(""):
        return replace(result, notes=(*result.notes, f"Trials without a class in {origin}, left out: {missing}."))
    return result
