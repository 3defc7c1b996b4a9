"""Folds whose test part is a continuous stretch of recording, to be decoded as a live stream would be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mibci.errors import InputError, check_choice
from mibci.parts import Settings
from mibci.protocols.across import CrossRun, CrossSession, CrossSubject
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys
from mibci.protocols.within import Holdout

_WHOLE_RECORDINGS = {"run": CrossRun, "session": CrossSession, "subject": CrossSubject}


@dataclass(frozen=True, kw_only=True)
class PseudoOnline(Protocol):
    """Pseudo-online evaluation: the held-out recording is also decoded as a stream, and its commands are scored.

    The fields from ``mode`` to ``idle`` are the options of ``mibci online``; see ``mibci.realtime.policy.live_policy``.

    Parameters
    ----------
    split : {"time", "run", "session", "subject"}, default="time"
        ``time`` trains on each subject's earliest trials. The others hold out each such unit in turn.
    train_fraction : float, default=0.5
        The share of each subject's trials that ``split=time`` trains on.
    causal : bool, default=True
        The config takes it as the default of ``preprocess.causal``.
    step : float, default=0.5
        Seconds between windows.
    mode : {"asynchronous", "engaged"}, default="asynchronous"
        ``engaged`` has no no-control.
    threshold : float, optional
        Less confidence is no-control. By default it is 0.6, or an SSVEP model's own rule.
    confidence : {"probability", "margin"}, optional
        The measure of confidence. By default it is the one that suits the model.
    agree : int, default=3
        The number of equal decisions in a row that make a command.
    refractory : float, default=0.0
        Seconds after a command in which no decision counts.
    idle : str or sequence of str, optional
        The classes that stand for no-control; by default ``rest`` and the like.
    tolerance : float, default=1.0
        Seconds after a trial's end in which a command still answers it.
    """

    part_id = "mibci.protocols.pseudo_online.PseudoOnline"
    streams = True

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

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        folds = f"each {arguments['split']} was held out in turn"
        if arguments["split"] == "time":
            folds = f"the first {arguments['train_fraction']:.0%} of each subject's trials were for training"
        return (
            f"{folds}, and the held-out recording was also decoded as a stream, with a window every "
            f"{arguments['step']} s and {arguments['agree']} agreeing decisions for a command"
        )

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        if check_choice("protocol.split", self.split, ("time", *_WHOLE_RECORDINGS)) == "time":
            yield from Holdout(train_fraction=self.train_fraction, stratify=False).splits(keys, seed)
            return
        try:
            yield from _WHOLE_RECORDINGS[self.split]().splits(keys, seed)
        except InputError as error:  # Its remedy is another protocol, which would score no commands.
            cause = str(error).splitlines()[0].replace("protocol=cross_", "protocol.split=")
            raise InputError(f"{cause}\nUse protocol.split=time, or other recordings.") from error
