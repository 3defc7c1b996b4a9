"""What a user declares about their files, and the limits on what is read."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mibci.data.channels import check_names
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number, check_positive
from mibci.storage.digest import ADDED

_MICROVOLTS_PER = {
    **dict.fromkeys(("uv", "μv", "muv", "uvolt", "uvolts", "microv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}
_AXES = {"trials": "trials?|epochs?", "channels": "channels?|chans?|ch", "times": "times?|samples?"}
# A file that was cut off while recording is read. One that has under a twentieth of what it claims is not.
CLAIM_FACTOR = 20
DEFLATE_FACTOR = 1100  # The compression in ZIP and MATLAB files packs no tighter.


def microvolts_per(unit: object) -> float | None:
    """The size of a unit such as ``mV``, or ``None`` if it is not a voltage."""
    # The micro sign of UTF-8 or Shift JIS, in a field that is read as Latin-1.
    text = re.sub("\xc2\xb5|\xce\xbc|\x83\xca", "u", str(unit))
    return _MICROVOLTS_PER.get(re.sub(r"[\s\0()\[\]_-]", "", text).casefold())


def usual_unit(units: Iterable[float | None]) -> float | None:
    """The unit that most channels state, which one that states none is taken to share."""
    return next((unit for unit, _ in Counter(units).most_common() if unit), None)


class UndeclaredError(InputError):
    """The file can be read once the setting ``data.<key>`` is given. ``guess`` is its likely value, if there is one."""

    def __init__(self, message: str, key: str = "", guess: Any = None) -> None:
        super().__init__(message)
        self.key, self.guess = key, guess


class Hint(str):
    """A reader's note that proposes the ``data.*`` ``settings``, which ``mibci inspect`` puts in its command."""

    settings: dict[str, Any]

    def __new__(cls, text: str, **settings: Any) -> "Hint":
        hint = super().__new__(cls, text)
        hint.settings = settings
        return hint


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that is read from one file.

    Parameters
    ----------
    max_gigabytes : float, default=16
        The most that one recording may take in memory, at 8 bytes a value.
    max_channels : int, default=4096
        The most channels or columns in a file.
    """

    max_gigabytes: float = 16
    max_channels: int = 4096

    def __post_init__(self) -> None:
        check_positive("data.max_gigabytes", self.max_gigabytes)
        check_integer("data.max_channels", self.max_channels, 1)

    def check(self, n_chans: int, n_times: float) -> None:
        if n_chans > self.max_channels:
            raise InputError(
                f"It has {n_chans:,} channels or columns, and the limit is {self.max_channels:,}.\n"
                "If they are real (and not samples laid along a row), raise data.max_channels."
            )
        self.check_values(n_chans * n_times)

    def check_values(self, n_values: float) -> None:
        if n_values * 8 > self.max_gigabytes * 1e9:
            raise InputError(
                f"It would take {n_values * 8 / 1e9:.3g} GB in memory, and the limit is {self.max_gigabytes:g} GB.\n"
                "Split the recording, or raise data.max_gigabytes."
            )


def check_claim(claimed: float, held: int, factor: float = CLAIM_FACTOR) -> None:
    """Refuse a header that promises ``claimed`` bytes where there are ``held``."""
    if claimed > factor * held or claimed < 0:
        raise InputError(
            f"Its header claims {claimed:,.0f} bytes of data, but the file has {held:,}: it is damaged or truncated.\n"
            "Replace it with a good copy, or leave it out."
        )


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The ``data.*`` settings that change what is read from one file. docs/formats.md explains each.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz, used where the file states none, or one that its timestamps contradict.
    units : str or float, optional
        A name such as ``mV``, or microvolts per stored unit. Used where the file states no unit, or one that gives an
        implausible amplitude.
    marker : str, optional
        The column, channel, stream or variable that holds the markers, or ``annotations``.
    zero_is_marker : bool, default=False
        Whether 0 in a marker column is a marker, rather than the absence of one.
    channels : tuple of str, optional
        The channels that hold EEG, in place of the choice made from their names.
    columns : tuple of str, optional
        Names for all columns of a text file, or for all channels of an array or stream.
    signal : str, optional
        The XDF stream, the NPZ or MAT variable, or the workbook's sheet that holds the EEG.
    axes : tuple of str, optional
        The order of an array's axes, from ``trials``, ``channels`` and ``times``.
    start : float, optional
        The time of a ready-cut trial's first sample in an array, in seconds from its cue.
    mask : int, optional
        The bits of a trigger code that count, such as 255 for the first eight inputs.
    rejected : {"keep", "drop"}, optional
        What becomes of trials that the file marks as rejected. By default they are kept, with a warning.
    sample_bits : {16, 32}, optional
        The width of a sample in a Neuroscan file that does not give it away.
    """

    sfreq: float | None = None
    units: str | float | None = None
    marker: str | None = None
    zero_is_marker: bool = False
    channels: tuple[str, ...] | None = None
    columns: tuple[str, ...] | None = None
    signal: str | None = None
    axes: tuple[str, ...] | None = None
    start: float | None = None
    mask: int | None = field(default=None, metadata=ADDED)
    rejected: str | None = field(default=None, metadata=ADDED)
    sample_bits: int | None = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        check_flag("zero_is_marker", self.zero_is_marker)
        checks: dict[str, Any] = {
            "sfreq": check_positive,
            "units": _check_units,
            "marker": lambda _, value: str(value),
            "signal": lambda _, value: str(value),
            "channels": check_names,
            "columns": lambda _, value: tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),),
            "axes": check_axes,
            "start": check_number,
            "mask": _check_mask,
            "rejected": lambda key, value: check_choice(key, value, ("keep", "drop")),
            "sample_bits": lambda key, value: int(check_choice(key, str(value), ("16", "32"))),
        }
        for key, check in checks.items():
            if getattr(self, key) is not None:
                object.__setattr__(self, key, check(f"data.{key}", getattr(self, key)))


def _check_mask(key: str, value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"0x[\da-f]+|0b[01]+", value, re.IGNORECASE):
        value = int(value, 0)
    return check_integer(key, value, 1) & 0xFFFFFFFF


def _check_units(key: str, value: object) -> float:
    if not isinstance(value, str):
        return check_positive(key, value)
    if (size := microvolts_per(value)) is None:
        raise InputError(f"{key}={value} is not known.\nUse uV, mV, V, nV, or the microvolts in one stored unit.")
    return size


def check_axes(key: str, value: object) -> tuple[str, ...]:
    """The setting ``key`` as an order of ``channels``, ``times`` and perhaps ``trials``."""
    words = re.findall(r"[a-z]+", str(value).casefold().replace("n_", ""))
    axes = tuple(axis for word in words for axis, forms in _AXES.items() if re.fullmatch(forms, word))
    if sorted(axes) not in (["channels", "times"], ["channels", "times", "trials"]):
        raise InputError(
            f"{key}={value} does not name the axes of an array.\n"
            f"Give their order, as in '{key}=[trials,channels,times]' or '{key}=[times,channels]'."
        )
    return axes
