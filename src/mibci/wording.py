"""Numbers, lists and settings as they read in a sentence or a table."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from mibci.errors import listing
from mibci.parts import OBJECT

UNDEFINED = "–"
_CALLABLE = re.compile(
    r"(functools\.partial\()?<(?P<kind>class|function) '?(?P<path>[^\s']+)'?>(?(1)(, (?P<arguments>.*))?\))"
)
# Characters that XML forbids or that would end a table's row.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
# The words for arguments whose names are not plain.
_ARGUMENTS = {
    "lr": "learning rate",
    "drop_prob": "dropout probability",
    "max_iter": "at most {} iterations",
    "max_epochs": "at most {} epochs",
    "max_steps": "at most {} steps",
    "gradient_clip_val": "gradients clipped at {}",
    "accumulate_grad_batches": "gradients accumulated over {} batches",
    "kernel": "{} kernel",
    "schedule": "{} schedule",
    "warmup": "{} warm-up epochs",
    "pretrained": "pretrained weights from {}",
    "n_chans": "{} channels",
    "n_estimators": "{} estimators",
    "sfreq": "{} Hz",
}
_PHRASES = {("shrinkage", "0"): "no shrinkage", ("shrinkage", "auto"): "Ledoit–Wolf shrinkage"}


def one_line(text: object) -> str:
    return _CONTROL.sub(" ", str(text))


def capitalised(text: str) -> str:
    """With a capital first, and the other letters as they are."""
    return text[:1].upper() + text[1:]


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


def magnitude(n: float) -> str:
    """A count such as ``2,548`` or ``11.4 M``."""
    if math.isnan(n):
        return UNDEFINED
    for size, prefix in ((1e9, "G"), (1e6, "M")):
        if n >= 0.9995 * size:
            return f"{n / size:.3g} {prefix}"
    return f"{n:,.0f}"


def roughly(n: float) -> str:
    """An estimate of a count, to two significant digits."""
    return "∞" if math.isinf(n) else f"{float(f'{n:.2g}'):,.0f}"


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


def typed(value: Any) -> str:
    """A value in the syntax of an override."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(typed, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def named(name: str, detail: str) -> str:
    return f"{name} ({detail})" if detail else name


def class_name(node: Any) -> str:
    """The last word of a config node's ``_target_``, or nothing if it has none."""
    return str(node.get("_target_", "")).rpartition(".")[2] if isinstance(node, Mapping) else ""


def part_text(node: Any, steps: Mapping[str, Any] | None = None) -> str:
    """A config node in words. steps: the names that its parts declare, as in ``run.json``.

    A name may hold ``{argument}``, which is then not repeated among the others.
    """
    if isinstance(node, Mapping) and OBJECT in node:
        return _object_text(node[OBJECT])
    if not (name := class_name(node)):
        return _value_text(node, steps)
    name = (steps or {}).get(node["_target_"], {}).get("methods_name", name)
    inside = [key for key in node if f"{{{key}}}" in name]
    for key in inside:
        name = name.replace(f"{{{key}}}", part_text(node[key], steps))
    return named(name, arguments_text({key: value for key, value in node.items() if key not in inside}, steps))


def _object_text(description: str) -> str:
    """From the ``repr`` of what was given in Python. That of a class, a function or a ``partial`` is put in words."""
    if found := _CALLABLE.fullmatch(description):
        description = named(f"the {found['kind']} {found['path'].rpartition('.')[2]}", found["arguments"])
    else:
        description = f"the Python object {description}"
    return textwrap.shorten(description, 320, placeholder=" …")


def _value_text(value: Any, steps: Mapping[str, Any] | None) -> str:
    if isinstance(value, Mapping):
        return f"({arguments_text(value, steps) or 'defaults'})"
    if not isinstance(value, list | tuple):
        return typed(value)
    texts = [part_text(item, steps) for item in value]
    if all(isinstance(item, str) or class_name(item) for item in value) and len(set(texts)) == len(texts):
        return series(texts, max(len(texts), 1))
    return typed(value).replace(",", ", ")


def arguments_text(node: Mapping[str, Any], steps: Mapping[str, Any] | None = None) -> str:
    """Arguments in words, as in ``6 filters, no shrinkage, C = 1``. Those that are unset are left out."""
    given = {key: value for key, value in node.items() if not str(key).startswith("_") and value not in (None, [], {})}
    phrases = [_phrase(str(key), value, steps) for key, value in given.items()]
    return ("; " if any(", " in phrase for phrase in phrases) else ", ").join(phrases)


def _phrase(key: str, value: Any, steps: Mapping[str, Any] | None) -> str:
    text, words = part_text(value, steps), _ARGUMENTS.get(key, key.replace("_", " "))
    if (key, text) in _PHRASES:
        return _PHRASES[key, text]
    if isinstance(value, bool):
        return f"{words} {'on' if value else 'off'}"
    if "{}" in words:
        return words.replace("{}", text)
    if words.startswith("n ") and isinstance(value, int):
        return f"{value:,} {words[2:].removesuffix('s') if value == 1 else words[2:]}"
    return f"{words} = {text}" if len(key) <= 2 and key not in _ARGUMENTS else f"{words} {text}"


def comparison_marked(name: str, facts: Mapping[str, Any]) -> str:
    """A part's name, with a mark if its facts say that it is for comparison only."""
    return f"{name} (comparison only)" if facts["comparison_only"] else name


def simulated_marked(name: str, simulated: bool) -> str:
    """A data set's name, which says so if the data is simulated."""
    return f"{name} (simulated)" if simulated and "simulated" not in name.casefold() else name
