"""The ``${...}`` that a config cannot answer by itself: the chosen names, the time, and those in a typed path.

They are written into a job's config as text, so that every process that resolves it gets the same.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mibci.errors import InputError, listing
from mibci.experiment.config.objects import literal

_SIMPLE = re.compile(r"(\\*)\$\{([^${}]*)\}")
_NESTED = re.compile(r"\$\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}")


@dataclass(frozen=True)
class Runtime:
    """What one job's references can name besides its settings.

    Attributes
    ----------
    choices : mapping
        The option of each group.
    number : int
        The job's place in its sweep, from 0.
    overrides : list of str
    began : datetime
        The same for all jobs of a sweep.
    """

    choices: Mapping[str, str | None]
    number: int
    overrides: list[str]
    began: datetime

    def fill(self, node: Any) -> Any:
        """A tree of settings with these references replaced. Alone in a value, ``${model}`` is still that section."""
        if isinstance(node, dict):
            return {key: self.fill(child) for key, child in node.items()}
        if isinstance(node, list):
            return [self.fill(child) for child in node]
        is_section = isinstance(node, str) and node.removeprefix("${").removesuffix("}") in self.choices
        return node if is_section else self.fill_text(node)

    def fill_text(self, value: Any) -> Any:
        """One value with these references replaced."""
        return _SIMPLE.sub(self._replacement, value) if isinstance(value, str) else value

    def path(self, key: str, text: str, config: dict[str, Any], warn: Callable[[str], None]) -> str:
        """A path from the command line, with each reference that names a value replaced by it."""

        def value_of(match: re.Match[str]) -> str:
            try:
                probe = OmegaConf.create({**config, "_asked_": self.fill_text(match[0])})
                value = probe["_asked_"]
            except (OmegaConfBaseException, InputError):
                value = None
            if isinstance(value, str | int | float):
                return str(value)
            warn(f"In {key}, {match[0]} names no value, and is taken as typed.")
            return match[0]

        return _NESTED.sub(value_of, text)

    def _replacement(self, match: re.Match[str]) -> str:
        backslashes, name = match[1], match[2].strip()
        if len(backslashes) % 2:
            return match[0]
        if name.startswith("now:"):
            return backslashes + literal(self.began.strftime(name.removeprefix("now:").strip("'\" ")))
        if name.startswith(("hydra:", "hydra.")):
            answers, name = self._hydra(), name[len("hydra:") :].strip()
            if name not in answers:
                known = listing(["runtime.choices.<group>", *(key for key in answers if "choices" not in key)])
                raise InputError(f"{match[0]} has no value in mibci.\nAfter hydra: you can name {known}.")
            return backslashes + answers[name]
        return backslashes + self._chosen(name) if name in self.choices else match[0]

    def _chosen(self, group: str) -> str:
        return literal(str(self.choices[group] or "none"))

    def _hydra(self) -> dict[str, str]:
        named = [text for text in self.overrides if not text.startswith("out=") and "${" not in text]
        return {
            **{f"runtime.choices.{group}": self._chosen(group) for group in self.choices},
            **dict.fromkeys(("runtime.output_dir", "run.dir", "sweep.dir"), "${out}"),
            **dict.fromkeys(("job.num", "job.id"), str(self.number)),
            "runtime.cwd": literal(str(Path.cwd())),
            "job.name": "mibci",
            "job.override_dirname": ",".join(sorted(named)),
        }
