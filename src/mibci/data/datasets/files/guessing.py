"""What the names of folders and files suggest about who is who."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from mibci.data.readers.roles import words
from mibci.errors import listing

SUBJECT, SESSION, LABEL, GROUP, ANY = "{subject}", "{session}", "{label}", "{group}", "*"
_DAY = r"(?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.][0-3]\d[-_.](?:19|20)\d\d)"
DATE = _DAY + r"(?:[-_T ]+\d\d[-_.:h]?\d\d(?:[-_.:m]?\d\d)?)?"
SUBJECT_WORDS = "subject|subj|sub|participant|patient|volunteer|person|user|vp|pp"
SESSION_WORDS = "session|sess|ses|day|visit|week"
RUN_WORDS = "run|block|trial"
_TRAIN, _TEST = r"\b(train|calib)", r"\b(test|eval)"
_GROUPS = (
    r"\b(controls?|ctrl|patients?|healthy|hc|cases|groups?|young|old|elderly|males?|females?|(ab)?norm(al)?|sham|placebo"
    r"|adhd|asd|autis\w*|mdd|depress\w*|sch|sz|schizo\w*|mci|alzheimer\w*|dementia|parkinson\w*|epilep\w*|stroke"
    r"|alcoholics?|experts?|novices?|children|adults)\b"
)
_TASKS = (
    r"\b(tasks?|exp|experiment|cond|condition|class|rest|resting|baseline|idle|relax\w*|oddball|p 300|n 170|ssvep|erp"
    r"|mi|motor|imagery|left|right|feet|foot|hands?|tongue|eyes|open|closed|eo|ec|faces|visual|auditory|target"
    r"|stroop|flanker|n ?back|go ?no ?go|arithmetic|math|memory|speller|mmn|n 400|vep|assr|blinks?|forward|backward"
    r"|emotions?|happy|sad|fear|angry|neutral|positive|negative|calm|stress\w*|focus\w*|concentrat\w*|meditat\w*"
    r"|awake|asleep|sleep|drowsy|wet|dry|gel)\b"
)
_MONTH = r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?|oct(ober)?|(sept|nov|dec)(ember)?)"
# Forms that only a whole name shows to be a date, such as Mar01, 1 March 2021, 210301 and 1.3.21.
_SHORT_DATE = (
    rf"{_MONTH}[-_. ]?[0-3]?\d([-_., ]+(20)?\d\d)?|(\d{{4}}[-_. ]?)?[0-3]?\d[-_. ]?{_MONTH}([-_. ]?(20)?\d\d)?"
    r"|[12]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])|[0-3]\d[01]\d20[0-3]\d|[0-3]?\d[-_.][0-3]?\d[-_.](20)?[0-3]\d"
)
_CONTAINERS = r"((raw|eeg) ?)?(data|dataset|raw|eeg|recordings?|files|edf|bdf|csv|mat|xdf|subjects|participants)"
# One folder of another sort, such as pilot, does not change what a level is.
_MOST = 0.66


class Kind(Enum):
    """What the folders of one level are. The value is how a message says it."""

    SUBJECTS = "subjects"
    NUMBERED = "subjects or sessions"
    SESSIONS = "sessions"
    RUNS = "runs"
    SPLIT = "a split into training and test data"
    DATES = "dates"
    GROUPS = "groups"
    TASKS = "tasks or classes"
    CONTAINER = "a container"
    UNKNOWN = "names"


_TIMES = (Kind.SESSIONS, Kind.SPLIT, Kind.DATES)


@dataclass(frozen=True)
class Guess:
    """A reading of the folders other than subjects that hold sessions.

    Attributes
    ----------
    parts : tuple of str
        The part of a pattern for each level of folders. It is empty if there is only a question.
    remark : str
        What was seen, and what to set if it is wrong.
    sure : bool
        Whether the reading applies without being asked for.
    divided : (int, Kind), optional
        The level whose folders are tasks, classes or groups.
    """

    parts: tuple[str, ...]
    remark: str
    sure: bool = False
    divided: tuple[int, Kind] | None = None


def split_sides(names: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The names for training and those for testing, if there are both."""
    train, test = ([name for name in names if re.search(side, words(name))] for side in (_TRAIN, _TEST))
    return (train, test) if train and test and not set(train) & set(test) else None


def kind_of(names: Sequence[str]) -> Kind:
    """What folders with these names are likely to be."""
    if split_sides(names):
        return Kind.SPLIT
    forms = {
        Kind.SUBJECTS: rf"({SUBJECT_WORDS})[-_ ]?\d+\w?|sub-\w+",
        Kind.NUMBERED: r"[sp][-_ ]?\d+",
        Kind.SESSIONS: rf"({SESSION_WORDS})[-_ ]?\d+|ses-\w+|pre|post|offline|online",
        Kind.RUNS: rf"({RUN_WORDS})[-_ ]?\d+",
        Kind.DATES: f"{DATE}|{_SHORT_DATE}",
        Kind.GROUPS: r"group[-_ ]?\d+",
        Kind.TASKS: r"(task|exp|experiment|cond|condition|class|paradigm|study)[-_ ]?\d+|[\d.]+[_ ]?hz",
    }
    for kind, form in forms.items():
        if sum(bool(re.fullmatch(form, name, re.IGNORECASE)) for name in names) >= _MOST * len(names):
            return kind
    if len(names) == 1 and re.fullmatch(_CONTAINERS, words(names[0])):
        return Kind.CONTAINER
    # Folders such as control_01 and control_02 are people.
    plain = len({re.sub(r"\d", "", name) for name in names}) == len(names)
    for kind, form in {Kind.GROUPS: _GROUPS, Kind.TASKS: _TASKS}.items():
        if plain and 2 * sum(bool(re.search(form, words(name))) for name in names) >= len(names):
            return kind
    return Kind.UNKNOWN


def as_pattern(parts: Sequence[str], folders: Sequence[Sequence[str]], name: str = ANY) -> str:
    """The pattern with these parts for the upper folders, and ``name`` for the file."""
    deeper = any(len(own) > len(parts) for own in folders)
    return "/".join([*parts, *(["**"] if deeper else []), name])


def guess_folders(folders: Sequence[Sequence[str]]) -> Guess | None:
    """How to read each recording's folders; ``None`` if nothing speaks against subjects that hold sessions."""
    depth = Counter(map(len, folders)).most_common(1)[0][0] if folders else 0
    deep = [own for own in folders if len(own) >= depth]
    levels = [list(dict.fromkeys(own[level] for own in deep)) for level in range(depth)]
    kinds = [kind_of(names) for names in levels]
    if not kinds:
        return None
    if kinds[0] in (Kind.SUBJECTS, Kind.NUMBERED) and Kind.SUBJECTS not in kinds[1:]:
        return _deeper_sessions(deep, levels, kinds)
    for wanted in (Kind.SUBJECTS, Kind.NUMBERED):
        if wanted in kinds[1:]:
            return _deeper_subjects(deep, levels, kinds, kinds.index(wanted, 1))
    if kinds[0] is Kind.UNKNOWN:
        return _dated_names(deep, levels[0]) or _deeper_sessions(deep, levels, kinds)
    return _no_subjects_on_top(deep, levels, kinds)


def _deeper_sessions(folders: list[Sequence[str]], levels: list[list[str]], kinds: list[Kind]) -> Guess | None:
    """Such as ``ann/gel/online/session_1``."""
    last = max((level for level, kind in enumerate(kinds) if kind in _TIMES and len(levels[level]) > 1), default=0)
    if last < 2:
        return None
    parts = (SUBJECT, *(SESSION if len(names) > 1 else ANY for names in levels[1 : last + 1]))
    remark = (
        f"The sessions are taken from the folders {listing(levels[1], 4)}, but {listing(levels[last], 4)} below them "
        f"look like sessions. If they are, set 'data.pattern={as_pattern(parts, folders)}'."
    )
    return Guess(parts, remark)


def _deeper_subjects(folders: list[Sequence[str]], levels: list[list[str]], kinds: list[Kind], at: int) -> Guess | None:
    """Such as ``oddball/subject1`` and ``control/S01``."""
    above = [level for level in range(at) if len(levels[level]) > 1]
    parts = [SESSION if level in above else ANY for level in range(at)] + [SUBJECT]
    below = [level for level in range(at + 1, len(kinds)) if kinds[level] in _TIMES]
    if below:
        parts += [SESSION if level in below else ANY for level in range(at + 1, below[-1] + 1)]
    people, top = listing(levels[at], 4), listing(levels[0], 4)
    if kinds[at] is Kind.NUMBERED and kinds[0] is Kind.UNKNOWN:  # In ann/s1 the s may stand for session.
        remark = (
            f"The folders {top} are taken as subjects, and {people} as sessions. Are {people} the people? "
            f"Then set 'data.pattern={as_pattern(parts, folders)}'."
        )
        likely = len(levels[at]) > max(len(levels[0]), 3)
        return Guess(tuple(parts) if likely else (), remark) if len(levels[at]) > 1 else None
    remark = f"The subjects are taken from the folders {people}, and not from {top}."
    level = next((level for level in above if kinds[level] not in (*_TIMES, Kind.RUNS)), None)
    if level is None:
        return Guess(tuple(parts), remark, sure=True)
    homes = defaultdict(set)
    for own in folders:
        homes[own[at]].add(own[level])
    shared = next((name for name, found in homes.items() if len(found) > 1), None)
    names = listing(levels[level], 4)
    if kinds[level] is Kind.GROUPS or shared is None:
        labelled = as_pattern([*parts[:level], GROUP if shared else LABEL, *parts[level + 1 :]], folders)
        parts[level] = SUBJECT if shared else ANY
        remark += (
            f" {names} look like groups of different people. To make them the classes, set 'data.pattern={labelled}'."
        )
        return Guess(tuple(parts), remark, True, (level, Kind.GROUPS))
    one = as_pattern([*parts[:level], levels[level][0], *parts[level + 1 :]], folders)
    remark += (
        f" {names} look like tasks, whose markers may mean different things: 'data.pattern={one}' chooses one. "
        f"Is {shared} the same person in each? If not, say who is who in data.recordings."
    )
    return Guess(tuple(parts), remark, True, (level, Kind.TASKS))


def _dated_names(folders: list[Sequence[str]], names: list[str]) -> Guess | None:
    """Such as ``2020-01-31_ann``, where a name comes with several dates."""
    for form in (rf"{DATE}(?P<gap>[-_ ]+)(?P<who>[^\W\d].*)", rf"(?P<who>[^\W\d].*?)(?P<gap>[-_ ]+){DATE}"):
        matches = [match for name in names if (match := re.fullmatch(form, name))]
        people = list(dict.fromkeys(match["who"] for match in matches))
        if len(matches) == len(names) > len({person_of(name, people) for name in people}):
            gap = matches[0]["gap"]
            if matches[0].start("who"):
                part = f"{SESSION}{gap}" * (names[0][: matches[0].start("gap")].count(gap) + 1) + SUBJECT
            else:
                part = f"{SUBJECT}{gap}" * (matches[0]["who"].count(gap) + 1) + SESSION
            remark = (
                f"The folders {listing(names, 3)} are taken as {len(names)} subjects, but they hold a date and names "
                f"that repeat: {listing(people, 8)}. If those are the people, set "
                f"'data.pattern={as_pattern([part], folders)}'."
            )
            return Guess((part,), remark)
    return None


def _no_subjects_on_top(folders: list[Sequence[str]], levels: list[list[str]], kinds: list[Kind]) -> Guess | None:
    """Such as ``train/left`` and ``day1/ann``."""
    named = (level for level, kind in enumerate(kinds) if kind is Kind.UNKNOWN and len(levels[level]) > 1)
    at = next(named, None)
    divided = next(((level, kind) for level, kind in enumerate(kinds) if kind in (Kind.GROUPS, Kind.TASKS)), None)
    if divided and len(levels[divided[0]]) < 2:
        divided = None
    if at is None and all(len(names) == 1 for names in levels):
        return None
    if at is None and len(levels[0]) == 1 and kinds[0] is not Kind.CONTAINER:
        return None
    parts = [SUBJECT if level == at else SESSION if kind in _TIMES else ANY for level, kind in enumerate(kinds)]
    top = listing(levels[0], 4)
    seen = f"The folders {top} look like {kinds[0].value}" if len(levels[0]) > 1 else f"The folder {top} holds all"
    if kinds[0] not in (Kind.DATES, Kind.GROUPS, Kind.TASKS):
        whose = "They are taken as one subject's" if at is None else f"{listing(levels[at], 4)} are taken as subjects"
        remark = f"{seen}. {whose}: if that is wrong, set data.pattern or data.recordings."
        return Guess(tuple(parts), remark, True, divided)
    remark = f"{seen}, but are taken as subjects."
    if kinds[0] is Kind.DATES:
        question = "Are they one person's sessions?" if at is None else f"Are {listing(levels[at], 4)} the people?"
        return Guess(tuple(parts), f"{remark} {question} Then set 'data.pattern={as_pattern(parts, folders)}'.")
    name = SUBJECT if at is None and kinds[0] is Kind.GROUPS else ANY
    labelled = as_pattern([LABEL, *parts[1:]], folders, name)
    return Guess(tuple(parts), f"{remark} To make them the classes, set 'data.pattern={labelled}'.", False, divided)


def person_of(name: str, names: Sequence[str]) -> str:
    """``Ann`` for ``Ann2`` or ``Ann_2`` if there is an ``Ann`` too, since the number may count her visits."""
    match = re.fullmatch(r"(.*[^\W\d_])[-_ ]?\(?\d\)?", name)
    return match[1] if match and match[1] in names else name
