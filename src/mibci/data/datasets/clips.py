"""Data sets whose recordings are film clips of different lengths, each with one class."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mibci.data.epoching import Epoching
from mibci.data.source import Source
from mibci.errors import InputError, check_flag

# A clip of SEED has one sample more than its whole seconds. Cropping this much, in seconds, is not worth a note.
_SLACK = 0.05


@dataclass(kw_only=True)
class ClipSource(Source):
    """The base of data sets whose recordings are clips, each with one class.

    Each clip is a run, and is one trial unless ``window`` cuts it into several. It takes the arguments of ``Source``
    too.

    Parameters
    ----------
    crop : bool, default=True
        Use the same span of every clip, by default the whole seconds of the shortest. A film has one length for all who
        watch it, so the length, or the number of windows, would give its class away.
    """

    same_length_advice = "set data.crop=true"

    crop: bool = True
    _end: float | None = field(default=None, init=False, repr=False)

    @property
    def epoching(self) -> Epoching:
        rule = super().epoching
        if self.events:
            raise InputError("data.events does not apply: a clip has one class, and no markers.\nRemove it.")
        if (self.tmin or 0) < 0:
            raise InputError(f"data.tmin={self.tmin:g} is before the start of a clip.\nSet it to 0 or more.")
        if not check_flag("data.crop", self.crop) and self.window is None:
            raise InputError(
                "With data.crop=false the clips differ in length, but all trials must have one.\n"
                "Set data.window to cut the clips into windows, in seconds, or leave data.crop=true."
            )
        return replace(rule, tmax=self._end) if self.crop and self.tmax is None else rule

    def set_lengths(self, seconds: Mapping[str, float]) -> None:
        """To be called by ``entries``, with each clip's length under its name."""
        name, shortest = min(seconds.items(), key=lambda item: item[1])
        self._end = math.floor(shortest) or shortest
        if not self.crop:
            return
        end = self._end if self.tmax is None else self.tmax
        if end > shortest or (self.tmin or 0) + (self.window or 0) > end or (self.tmin or 0) >= end:
            raise InputError(
                f"data.tmin, data.tmax and data.window ask for a part that not every clip has: the shortest, {name}, "
                f"lasts {shortest:g} s.\nKeep them within the first {min(end, self._end):g} s."
            )
        if self.tmax is None and max(seconds.values()) > end + _SLACK:
            self.notes.append(
                f"Every clip is cropped at {end:g} s, so that no length gives away a class. "
                f"The shortest lasts {shortest:g} s."
            )
