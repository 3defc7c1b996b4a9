"""One thing that a reader must know before quoting a number."""

from dataclasses import dataclass

LEVELS = ("error", "warning", "note")


@dataclass(frozen=True)
class Caution:
    level: str
    title: str
    text: str
    where: str = ""
    details: tuple[str, ...] = ()
