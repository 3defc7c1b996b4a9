"""The protocol that tests on one trial at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

from mibci.errors import check_choice
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys


@dataclass(frozen=True, kw_only=True)
class LeaveOneTrialOut(Protocol):
    """Test on each trial with all its windows, and train on the others ``within`` its session or subject."""

    within: str = "session"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_choice("protocol.within", self.within, ("session", "subject"))
        for own in keys.by("subject"):
            trials = ((rows, test) for rows in keys.by(self.within, own) for test in keys.by("group", rows))
            for number, (rows, test) in enumerate(trials):
                name = ", ".join(f"{key} {keys.value(key, test)}" for key in ("subject", "session", "run", "trial"))
                yield Split(name, number, rows[keys.codes["group"][rows] != keys.codes["group"][test[0]]], test)
