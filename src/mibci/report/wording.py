"""Numbers and lists as they read in a sentence or a table."""

import math
import re
from collections.abc import Iterable

from mibci.errors import listing

UNDEFINED = "–"
# Characters that XML forbids or that would end a table's row.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: object) -> str:
    return _CONTROL.sub(" ", str(text))


def number(value: float, digits: int = 3) -> str:
    return UNDEFINED if math.isnan(value) else f"{value:z.{digits}f}".replace("-", "−")


def span(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"[{number(low)}, {number(high)}]"


def p_value(p: float) -> str:
    """A p just above 0.05 never reads as 0.050."""
    return "<0.001" if p < 0.001 else number(0.051 if 0.05 < p < 0.051 else p)


def p_phrase(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def percent(share: float) -> str:
    return f"{100 * share:.1f}%"


def points(difference: float) -> str:
    return number(100 * difference, 1)


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def series(items: Iterable[object], most: int = 6, last: str = "and") -> str:
    """``a, b and c``, without repeats."""
    names = list(dict.fromkeys(map(str, items)))
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if 1 < len(names) <= most else listing(names, most)


def models(names: Iterable[str], noun: str = "model", last: str = "and") -> str:
    """The names, or their number where a sentence could not carry them."""
    names = list(dict.fromkeys(names))
    text = series(names, len(names), last)
    return text if len(names) == 1 or len(text) <= 70 else count(len(names), noun)


def hertz(band: Iterable[float | None] | None) -> str:
    low, high = band or (None, None)
    if low and high:
        return f"{low:g}–{high:g} Hz"
    return f"above {low:g} Hz" if low else f"below {high:g} Hz" if high else "the unfiltered signal"
