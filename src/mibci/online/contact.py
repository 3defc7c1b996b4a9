"""The contact quality that a consumer headset reports beside each electrode."""

import re
from collections.abc import Sequence

from mibci.data.channels import channel_key

GOOD, FAIR, BAD = "good", "fair", "bad"
_KIND = r"(?:eeg[._ ])?(cq|hsi|(?:contact[._ -]?)?quality)"
_FORMS = [re.compile(form, re.IGNORECASE) for form in (rf"{_KIND}[._ -](?P<of>.+)", rf"(?P<of>.+?)[._ -]{_KIND}")]
_OVERALL = re.compile(rf"{_KIND}([._ -]?overall)?", re.IGNORECASE)


def contact_rows(labels: Sequence[str], electrodes: Sequence[str]) -> dict[str, int]:
    """For each electrode that has one, the place among ``labels`` of a name such as ``CQ.O1`` or ``O1_quality``."""
    known = {channel_key(name): name for name in electrodes}
    matches = ((row, form.fullmatch(label.strip())) for row, label in enumerate(labels) for form in _FORMS)
    return {known[key]: row for row, match in matches if match and (key := channel_key(match["of"])) in known}


def overall_contact_rows(labels: Sequence[str]) -> list[int]:
    """The places among ``labels`` of names such as ``ContactQuality`` and ``CQ.Overall``, for the whole headset."""
    return [row for row, label in enumerate(labels) if _OVERALL.fullmatch(label.strip())]


def larger_is_worse(label: str) -> bool:
    """Muse's HSI is 1 for good, 2 for fair and 4 for bad. Any other runs from 0 to 4 as Emotiv's does, 4 being good."""
    return "hsi" in label.casefold()


def contact_limit(label: str, least: str | float) -> float:
    """The worst value of this channel that still has the grade ``least``. A number stands for itself."""
    if not isinstance(least, str):
        return least
    return ({GOOD: 1, FAIR: 2} if larger_is_worse(label) else {GOOD: 4, FAIR: 2})[least]


def contact_grade(label: str, value: float) -> str:
    """Good, fair or bad, for a value of this channel."""
    sign = -1 if larger_is_worse(label) else 1
    return next((grade for grade in (GOOD, FAIR) if sign * value >= sign * contact_limit(label, grade)), BAD)
