"""Which of a folder's markers are likely to be its classes."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from mibci.data.channels import natural_key
from mibci.data.readers.markers import is_artefact
from mibci.data.recording import Marker, marker_fields

MOST_CLASSES = 12
# BioSig's codes for what is not a cue: idling, the start of a trial or run, feedback, rejection and eye movements.
_GDF_OTHERS = {*map(str, (276, 277, 768, 781, 785, 786, 800, 1023, 1072, 1077, 1078, 1079, 1081, 32766))}
GDF_CUES = {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue"}
GDF_UNKNOWN_CUE = "783"
OPENVIBE_P300 = {"33285": "target", "33286": "nontarget"}
_FRAMING = re.compile(
    r"(?<![a-z])(start|begin|end|stop|fixation|cross|pause|break|response|button|keypress|feedback)", re.IGNORECASE
)
_TARGET, _NON_TARGET = re.compile(r"(?i).*target"), re.compile(r"(?i).*non?.?target")
# A marker that frames trials is followed by one cue in at least this share of them.
_REGULAR = 0.85
# More kinds of marker than this are taken to hold a count or a time.
_MANY_KINDS = 40


def short_keys(counts: Mapping[str, int]) -> dict[str, str]:
    """A key for ``data.events`` for each marker. Markers that differ only in a count or a time share one."""
    keys = {name: name for name in counts}
    values: dict[str, Counter[str]] = defaultdict(Counter)
    fields = {name: marker_fields(name) for name in counts}
    for name, own in fields.items():
        for field, value in own.items():
            values[field][value] += counts[name]
    few = [f for f, seen in values.items() if 1 < len(seen) <= 2 * MOST_CLASSES and seen.total() >= 3 * len(seen)]
    if few:
        # Text says more than a code, and a field that counts trials has only numbers.
        best = max(few, key=lambda f: (not _numbers(values[f]), _not_counting(values[f]), len(values[f])))
        keys |= {name: f"{best}={own[best]}" for name, own in fields.items() if best in own}
    worded = [name for name in counts if keys[name] == name and re.search(r"[^\W\d]", name) and re.search(r"\d", name)]
    if len(worded) > _MANY_KINDS or (len(worded) > MOST_CLASSES and max(counts[name] for name in worded) == 1):
        shapes = defaultdict(list)
        for name in worded:
            shapes[re.sub(r"\d+(\.\d+)?", "*", name)].append(name)
        for names in shapes.values():
            keys |= _without_counts(names)
    return keys


def _numbers(values: Mapping[str, int]) -> bool:
    return all(re.fullmatch(r"[-+.\d]+", value) for value in values)


def _not_counting(values: Mapping[str, int]) -> bool:
    return len(values) <= MOST_CLASSES // 2


def _without_counts(names: list[str]) -> dict[str, str]:
    """Names of one shape, with ``*`` for each number that takes many values."""
    parts = [re.split(r"(\d+(?:\.\d+)?)", name) for name in names]
    most = min(MOST_CLASSES, max(len(names) // 2, 1))
    varying = [len(set(column)) > most for column in zip(*parts, strict=False)]
    return {
        name: "".join("*" if many else part for part, many in zip(own, varying, strict=False))
        for name, own in zip(names, parts, strict=True)
    }


def likely_classes(counts: Mapping[str, int], repeating: Collection[str] = ()) -> list[str]:
    """The markers that look like classes by their counts: not rare, and not one that comes with every trial.

    Those that are ``repeating`` often follow themselves, and so cannot frame the others.
    """
    names = [name for name, count in counts.items() if count >= max(2, 0.03 * max(counts.values()))]
    names = sorted(names if len(names) > 1 else counts, key=lambda name: -counts[name])[:MOST_CLASSES]
    while len(names) > 2 and names[0] not in repeating:
        rarer = [counts[name] for name in names if counts[name] < 0.8 * counts[names[0]]]
        if len(rarer) < 2 or abs(sum(rarer) / counts[names[0]] - 1) > 0.1:
            break
        names.pop(0)
    return [name for name in counts if name in names]


def find_classes(recordings: Sequence[Sequence[Marker]]) -> list[str]:
    """The markers that look like classes, from their names, their counts and their order in each recording."""
    counts = Counter(name for markers in recordings for _, name in markers if name)
    counts = Counter({name: counts[name] for name in sorted(counts, key=natural_key)})
    if counts.keys() & {*GDF_CUES, GDF_UNKNOWN_CUE} and counts.keys() & _GDF_OTHERS:
        return [name for name in counts if name in GDF_CUES] or [GDF_UNKNOWN_CUE]
    # A speller also marks the row or column of each flash, which would pass for the cue.
    others = [name for name in counts if _NON_TARGET.fullmatch(name)]
    targets = [name for name in counts if _TARGET.fullmatch(name) and name not in others]
    if OPENVIBE_P300.keys() <= counts.keys():
        return list(OPENVIBE_P300)
    if len(targets) == len(others) == 1:
        return [name for name in counts if name in targets + others]
    if len(sound := {name: count for name, count in counts.items() if not is_artefact(name)}) > 1:
        counts = Counter(sound)
    most_in_one = Counter[str]()
    for markers in recordings:
        most_in_one |= Counter(name for _, name in markers)
    # What comes once in a recording of many trials marks its start or end.
    if max(most_in_one.values(), default=0) > 3:
        counts = Counter({name: count for name, count in counts.items() if most_in_one[name] > 1})
    cues = _framed(recordings, counts)
    plain = {name: count for name, count in counts.items() if not _FRAMING.search(name.rpartition("=")[2])}
    twice = Counter(a.name for markers in recordings for a, b in pairwise(markers) if a.name == b.name)
    repeating = [name for name in counts if twice[name] > (1 - _REGULAR) * counts[name]]
    return cues or _without_responses(recordings, likely_classes(plain if len(plain) > 1 else counts, repeating))


def _without_responses(recordings: Sequence[Sequence[Marker]], names: list[str]) -> list[str]:
    """The names without those that come soon after another and long before the next, as a key press does."""
    since, until = defaultdict(list), defaultdict(list)
    for markers in recordings:
        for earlier, later in pairwise(marker for marker in markers if marker.name in names):
            since[later.name].append(later.sample - earlier.sample)
            until[earlier.name].append(later.sample - earlier.sample)
    lags = {name: np.median(since[name]) for name in names if since[name] and until[name]}
    late = [name for name in lags if lags[name] < 0.7 * np.median(until[name])]
    cues = [name for name in names if name not in late]
    gaps = [gap for markers in recordings for gap in np.diff([sample for sample, name in markers if name in cues])]
    counts = sorted(len(until[name]) for name in cues)
    # If only a pause between the trials is left, it was the cues that came soon after it.
    if not gaps or len(counts) < 2 or counts[-2] < 0.15 * counts[-1]:
        return names
    # The last class of a round also comes long before the next marker, but no sooner than the other classes do.
    return [name for name in names if name in cues or lags[name] > 0.7 * np.quantile(gaps, 0.25)]


def other_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """The usual spelling of each marker that is a rarer one of it, as ``Left`` is of ``left``."""
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: -counts[name]):
        usual.setdefault(re.sub(r"[\s_]", "", name.casefold()), name)
    pairs = ((name, usual[re.sub(r"[\s_]", "", name.casefold())]) for name in counts if len(name) > 2)
    return {name: like for name, like in pairs if name != like}


def _framed(recordings: Sequence[Sequence[Marker]], counts: Counter[str]) -> list[str]:
    """The markers of which just one comes with each of the most frequent marker, such as the start of a trial."""
    if len(counts) < 3:
        return []
    frame, n_trials = counts.most_common(1)[0]
    trials: dict[str, set[tuple[int, int]]] = defaultdict(set)
    lags = defaultdict(list)
    for number, markers in enumerate(recordings):
        starts = np.array([sample for sample, name in markers if name == frame], int)
        for sample, name in markers:
            if 0 < counts[name] < 0.9 * n_trials and len(starts):
                trial = int(np.searchsorted(starts, sample, side="right"))
                trials[name].add((number, trial))
                lags[name].append(sample - starts[max(trial - 1, 0)])
    # A cue comes before the response and the feedback, which may also be one of several.
    order = sorted(trials, key=lambda name: float(np.median(lags[name])))
    for first in range(min(len(order), MOST_CLASSES)):
        cues, covered = [], set[tuple[int, int]]()
        for name in order[first:]:
            own = trials[name]
            if len(own) >= max(_REGULAR * counts[name], 0.02 * n_trials) and len(own & covered) <= 0.1 * len(own):
                cues.append(name)
                covered |= own
        if len(cues) > 1 and len(covered) >= _REGULAR * n_trials:
            return sorted(cues, key=natural_key)
    return []


def alternate(recordings: Sequence[Sequence[Marker]], classes: Sequence[str]) -> bool:
    """Whether two markers strictly take turns, as the start and the end of something do."""
    orders = [[name for _, name in markers if name in classes] for markers in recordings]
    repeats = sum(a == b for order in orders for a, b in pairwise(order))
    return len(classes) == 2 and not repeats and max(map(len, orders)) >= 10


def experiments(recordings: Sequence[Sequence[Marker]]) -> list[list[int]]:
    """The recordings' positions in groups that share no class, the likeliest to be the study first."""
    groups: list[tuple[set[str], list[int]]] = []
    for number, markers in enumerate(recordings):
        classes = set(find_classes([markers]))
        related = [group for group in groups if group[0] & classes or group[0] == classes]
        members = sorted([number, *(member for _, own in related for member in own)])
        groups = [group for group in groups if group not in related]
        groups.append((classes.union(*(own for own, _ in related)), members))
    if sum(len(members) for classes, members in groups if len(classes) == 1) > len(recordings) / 2:
        return [list(range(len(recordings)))]  # Each recording has the trials of one class.

    def merit(group: tuple[set[str], list[int]]) -> tuple[bool, int, bool, int]:
        classes, members = group
        turns = alternate([recordings[member] for member in members], list(classes))
        return len(classes) > 1, len(members), not turns, -members[0]

    return [members for _, members in sorted(groups, key=merit, reverse=True)]
