"""Protocols that exist to repeat other people's results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.errors import check_integer, check_number
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, TooFewTrialsError
from mibci.protocols.within import Holdout


@dataclass(frozen=True, kw_only=True)
class MoabbWithinSession(Protocol):
    """The folds of MOABB's ``WithinSessionEvaluation(random_state=split_seed)``: shuffled, in each session.

    Parameters
    ----------
    n_folds : int, default=5
        The number of folds for each session.
    """

    part_id = "mibci.protocols.MoabbWithinSession"
    methods_sentence = "each session's trials were shuffled into {n_folds} stratified folds, as in MOABB"

    n_folds: int = 5

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        from sklearn.model_selection import StratifiedKFold

        splitter = StratifiedKFold(check_integer("protocol.n_folds", self.n_folds, 2), shuffle=True, random_state=seed)
        for own in keys.by("subject"):
            for session, rows in enumerate(keys.by("session", own)):
                place = f"subject {keys.value('subject', rows)}, session {keys.value('session', rows)}"
                labels, group = keys.groups(rows)
                try:
                    tests = [test for _, test in splitter.split(labels, labels)]
                except ValueError as error:
                    raise TooFewTrialsError(f"There are too few trials in {place}.\nLower protocol.n_folds.") from error
                for number, test in enumerate(tests, session * self.n_folds):
                    tested = np.isin(group, test)
                    yield Split(f"{place}, fold {number}", number, rows[~tested], rows[tested])


@dataclass(frozen=True, kw_only=True)
class TrainingScore(Protocol):
    """Test on the very trials that were trained on. This measures fit, not generalisation.

    Parameters
    ----------
    train_fraction : float, default=1.0
        Below 1, the trials are those that ``Holdout`` trains on with this fraction.
    """

    part_id = "mibci.protocols.TrainingScore"
    methods_sentence = "the models were scored on their own training trials, which says nothing of new ones"

    train_fraction: float = 1.0

    @property
    def test_data_used(self) -> str:
        return "the test trials themselves, with their labels"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        if check_number("protocol.train_fraction", self.train_fraction, 0, 1) == 1:
            return (Split(f"subject {keys.value('subject', rows)}", 0, rows, rows) for rows in keys.by("subject"))
        splits = Holdout(train_fraction=self.train_fraction).splits(keys, seed)
        return (split._replace(test=split.train) for split in splits)
