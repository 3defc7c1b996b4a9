"""What a channel or column holds, judged by its name."""

import re
from collections.abc import Sequence
from enum import Enum

from mibci.data.channels import find_channels, grid_place
from mibci.data.readers.options import ReadOptions


class Role(Enum):
    """What a channel or column holds."""

    EEG = "EEG"
    EXTRA = "an electrode that is decoded only when it is asked for"
    MARKER = "markers"
    TIME = "timestamps"
    COUNTER = "a count of samples"
    OTHER = "another sensor, or bookkeeping"
    UNKNOWN = "unknown"


# Names are matched as lower-case words with single spaces, "EEG.RawCq" as "eeg raw cq". The first match wins.
_PATTERNS = {
    Role.OTHER: (
        r"marker (index|type)|event (date|duration)|.*\b(delta|theta|alpha|beta|gamma|cq|eq|pow|mot|pm|hsi)\b.*"
        r"|.*\b(acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|quat\w*|batt\w*|\w*quality|imped\w*|resist\w*)\b.*"
        r"|.*\b(gsr|eda|resp\w*|temp|temperature|plet\w*|ppg|pulse|spo 2|sao 2)\b.*"
        r"|.*\b(ergo?|photo\w*|optics|analog|digital)\b.*"
        r"|(not used|other|unnamed|interpolated|validation|head band|headband|sync|tick|duration|trial|epoch|block"
        r"|subject|participant|session|run|sampling rate|fw|packet|package|heart|hr|airflow|snore|audio)\b.*"
        r"|[xyz]( dir)?"
    ),
    Role.TIME: (
        r"(\w+ )?(time ?stamps?|times?|ts)\b.*"
        r"|(t|secs?|seconds?|ms|millis\w*|date ?time|date|zeit|elapsed)( \D*)?"
    ),
    Role.COUNTER: r"(sample |frame )?(counter|count|index|idx|number|num|no|id)|samples?|frame|n|row|seq\w*",
    Role.MARKER: (
        r"(\w+ )?(markers?|marks?|triggers?|trig|trg|stim|sti|stimulus|stimulations?|events?|annotations?)\b.*"
        r"|status|elements|(\w+ )?(labels?|class|condition|target|cue|code|state|task)( id| name)?"
    ),
    Role.EXTRA: r".*(eog|ecg|ekg|emg|\baux).*|[hvlr]eo[lru]?|[lr]oc|[isl]o [12]|exg? \d|(left |right )?eye\b.*",
}
_ELECTRODE = re.compile(r"(eeg|exg|ch|chan|channel|electrode)\b.*|[a-z]{0,4} ?\d{1,3}( h)?")
_EXPORT_PREFIX = re.compile(r"(?:eeg[._]|raw[._ ])(?=[a-z])", re.IGNORECASE)


def words(name: str) -> str:
    """``marker value int`` for ``MarkerValueInt``, and ``exg 1`` for ``EXG1``."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))).casefold()


def electrode_name(name: str) -> str:
    """``AF3`` for Emotiv's ``EEG.AF3``, Mind Monitor's ``RAW_AF3`` and ``AF3 (left)``."""
    bare = re.sub(r"\s*\(.*\)$", "", _EXPORT_PREFIX.sub("", name, count=1))
    return bare if grid_place(bare) else name


def role_of(name: str) -> Role:
    """The role that a name suggests."""
    if grid_place(electrode_name(name)):
        return Role.EEG
    text = words(name)
    # A name typed in capitals or in lower case has no humps to split at.
    bare = re.sub(r"^(marker|sample|event|original|raw|head)(?=[a-z]{2})", r"\1 ", text.removeprefix("eeg "))
    for role, pattern in _PATTERNS.items():
        if re.fullmatch(pattern, bare):
            return role
    bipolar = "-" in name and grid_place(name.partition("-")[0])
    return Role.EEG if bipolar or _ELECTRODE.fullmatch(text) else Role.UNKNOWN


def same_name(first: str, second: str) -> bool:
    """Whether two names differ at most in letter case, spaces and punctuation."""
    return words(first).replace(" ", "") == words(second).replace(" ", "")


def declared_roles(names: Sequence[str], roles: Sequence[Role], options: ReadOptions) -> list[Role]:
    """``roles`` after what the user declared in ``data.channels`` and ``data.marker``."""
    result = list(roles)
    if options.channels:
        present = [electrode_name(name) for name in names]
        chosen = find_channels(map(electrode_name, options.channels), present, "It", "data.channels")
        result = [Role.OTHER if role in (Role.EEG, Role.UNKNOWN) else role for role in result]
        for index in chosen:
            result[index] = Role.EEG
    elif Role.EEG not in result:  # Some amplifiers call every channel EXG.
        result = [Role.EEG if re.fullmatch(r"exg \d", words(n)) else r for n, r in zip(names, result, strict=True)]
    if options.marker and (named := [i for i, name in enumerate(names) if same_name(name, options.marker)]):
        result = [Role.OTHER if role is Role.MARKER else role for role in result]
        result[named[0]] = Role.MARKER
    return result


def signal_roles(names: Sequence[str], options: ReadOptions, typed: Sequence[Role] | None = None) -> list[Role]:
    """Roles in a format whose channels are EEG unless their type, ``typed``, or their name says otherwise."""
    roles = [
        role_of(name) if role is Role.EEG else role
        for name, role in zip(names, typed or [Role.EEG] * len(names), strict=True)
    ]
    return declared_roles(names, [Role.EEG if role is Role.UNKNOWN else role for role in roles], options)
