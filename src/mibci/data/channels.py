"""Channel names: one spelling and one order, whatever the file used."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from mibci.errors import InputError, listing, nearest

# Rows of the 10-05 system, in steps of 10% from the vertex towards the nose. Temporal names share their row.
_ROW_NAMES = "N NFp Fp AFp AF AFF F FFC/FFT FC/FT FCC/FTT/CFC C/T CCP/TTP CP/TP CPP/TPP P PPO PO POO O OI/CB I"
_ROWS = {name: 5 - index / 2 for index, names in enumerate(_ROW_NAMES.split()) for name in names.split("/")}
_SPELLING = {row.casefold(): row for row in _ROWS}
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}  # The 10-20 system's old names.
_PLACE = re.compile(r"([a-z]+)(z|(?:[1-9]|10)h?)")
_DECORATION = re.compile(r"^eeg[\s._:-]+|[\s_-]+(?:ref|le|avg)$|\.+$", re.IGNORECASE)


@lru_cache(maxsize=4096)
def standard_name(label: str) -> str:
    """``FC5`` for ``Fc5.``, ``fc5`` and ``EEG FC5-REF``. A name outside the 10-05 system only loses outer spaces."""
    match = _PLACE.fullmatch(_DECORATION.sub("", label.strip()).casefold())
    return _SPELLING[match[1]] + match[2] if match and match[1] in _SPELLING else label.strip()


def channel_key(label: str) -> str:
    """Equal for two labels that name the same channel."""
    return standard_name(label).casefold()


def renamed_like(labels: Sequence[str], wanted: Iterable[str]) -> tuple[str, ...]:
    """``labels``, with ``T3`` as ``T7`` or the reverse where only the other name is wanted, and likewise T4 to T6."""
    keys, names = [channel_key(label) for label in labels], {channel_key(name): name for name in wanted}
    pairs = (*_RENAMED.items(), *((new, old) for old, new in _RENAMED.items()))
    other = {key: names[to] for key, to in pairs if to in names and to not in keys and key not in names}
    return tuple(other.get(key, label) for key, label in zip(keys, labels, strict=True))


def grid_place(label: str) -> tuple[float, float] | None:
    """Column (right is positive) and row (front is positive) of a 10-05 name; ``C3`` is (-2, 0). Else ``None``."""
    key = channel_key(label)
    match = _PLACE.fullmatch(_RENAMED.get(key, key))
    if not match or match[1] not in _SPELLING:
        return None
    number = 0 if match[2] == "z" else int(match[2].rstrip("h"))
    distance = (number + 1) // 2 - (0.5 if match[2].endswith("h") else 0.0)
    return (-distance if number % 2 else distance), _ROWS[_SPELLING[match[1]]]


def natural_key(text: str) -> tuple[str | int, ...]:
    """Sorts ``run2`` before ``run10``, ignoring letter case."""
    return tuple(int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text.casefold())))


def scalp_order(names: Iterable[str]) -> tuple[str, ...]:
    """Front to back and left to right, then the other names. No result then depends on a file's column order."""

    def key(name: str) -> tuple[float, float, tuple[str | int, ...]]:
        column, row = grid_place(name) or (0.0, -99.0)
        return -row, column, natural_key(name)

    return tuple(sorted(names, key=key))


def find_channels(wanted: Iterable[str], present: Sequence[str], where: str, key: str) -> list[int]:
    """The positions in ``present`` of the channels that the setting ``key`` names."""
    position = {channel_key(name): index for index, name in enumerate(present)}
    found = []
    for name in wanted:
        if channel_key(name) not in position:
            raise InputError(
                f"{where} has no channel {name}.{nearest(name, present)}\n"
                f"Set {key} to some of its channels: {listing(present, 70)}."
            )
        found.append(position[channel_key(name)])
    return found


def check_names(key: str, value: object) -> tuple[str, ...]:
    """A setting that holds one channel name or a list of them, as a tuple."""
    names = tuple(str(name) for name in value) if isinstance(value, list | tuple) else (str(value),)
    if len({channel_key(name) for name in names}) < len(names):
        raise InputError(f"{key} names a channel twice: {listing(names)}.\nName each channel once.")
    return names
