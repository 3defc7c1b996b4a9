"""The contact quality that a consumer headset reports beside each electrode."""

import re
from collections.abc import Sequence

from mibci.data.channels import channel_key

GOOD, FAIR, BAD = "good", "fair", "bad"
_KIND = r"(?:eeg[._ ])?(cq|hsi|(?:contact[._ -]?)?quality)"
_FORMS = [re.compile(form, re.IGNORECASE) for form in (rf"{_KIND}[._ -](?P<of>.+)", rf"(?P<of>.+?)[._ -]{_KIND}")]


def contact_rows(labels: Sequence[str], electrodes: Sequence[str]) -> dict[str, int]:
    """For each electrode that has one, the place among ``labels`` of a name such as ``CQ.O1`` or ``O1_quality``."""
    known = {channel_key(name): name for name in electrodes}
    matches = ((row, form.fullmatch(label.strip())) for row, label in enumerate(labels) for form in _FORMS)
    return {known[key]: row for row, match in matches if match and (key := channel_key(match["of"])) in known}


def contact_grade(label: str, value: float) -> str:
    """Muse's HSI is 1 for good, 2 for fair and 4 for bad. Any other runs from 0 to 4 as Emotiv's does, 4 being good."""
    if "hsi" in label.casefold():
        return GOOD if value <= 1 else FAIR if value <= 2 else BAD
    return GOOD if value >= 4 else FAIR if value >= 2 else BAD
