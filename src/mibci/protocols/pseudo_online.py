"""Folds whose test part is a continuous stretch of recording, to be decoded as a live stream would be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mibci.errors import InputError, check_choice
from mibci.protocols.across import CrossRun, CrossSession, CrossSubject
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys
from mibci.protocols.within import Holdout

_WHOLE_RECORDINGS = {"run": CrossRun, "session": CrossSession, "subject": CrossSubject}


@dataclass(frozen=True, kw_only=True)
class PseudoOnline(Protocol):
    """split: ``time`` trains on each subject's first ``train_fraction`` of trials. The others hold out each in turn.

    causal: the config takes it as the default of ``preprocess.causal``.
    step: seconds between windows. tolerance: seconds after a trial's end in which a command still answers it.
    The other fields are the options of ``mibci online``; see ``live_policy``.
    """

    split: str = "time"
    train_fraction: float = 0.5
    causal: bool = True
    step: float = 0.5
    mode: str = "asynchronous"
    threshold: float | None = None
    confidence: str | None = None
    agree: int = 3
    refractory: float = 0.0
    idle: Sequence[str] | str | None = None
    tolerance: float = 1.0

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        if check_choice("protocol.split", self.split, ("time", *_WHOLE_RECORDINGS)) == "time":
            yield from Holdout(train_fraction=self.train_fraction, stratify=False).splits(keys, seed)
            return
        try:
            yield from _WHOLE_RECORDINGS[self.split]().splits(keys, seed)
        except InputError as error:  # Its remedy is another protocol, which would score no commands.
            cause = str(error).splitlines()[0].replace("protocol=cross_", "protocol.split=")
            raise InputError(f"{cause}\nUse protocol.split=time, or other recordings.") from error
