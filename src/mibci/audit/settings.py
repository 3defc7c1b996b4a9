"""The ``audit`` section of a job's config. It changes no prediction, and is no part of a run's hash."""

from dataclasses import dataclass
from typing import Self

from mibci.errors import InputError, check_choice, check_flag, check_integer
from mibci.experiment.job import Job

WITHOUT_FITTING = ("duplicates", "overlap", "confound", "signal", "balance")
WITH_FITTING = ("drift", "before_cue", "eye_movement", "shuffled_labels")
CHECKS = (*WITHOUT_FITTING, *WITH_FITTING)


@dataclass(frozen=True)
class Settings:
    """permutations, folds: the effort of ``shuffled_labels``; ``None`` chooses by the model's cost."""

    strict: bool
    checks: tuple[str, ...]
    permutations: int | None
    folds: int | None

    @classmethod
    def of(cls, job: Job) -> Self:
        section = job.config.get("audit", {})
        if not isinstance(section, dict):
            raise InputError(
                "audit is a section of settings.\nSet its keys, as in audit.strict=true or 'audit.checks=[]'."
            )
        wanted = CHECKS if section.get("checks") is None else section["checks"]
        names = [
            check_choice("audit.checks", n, CHECKS) for n in (wanted if isinstance(wanted, list | tuple) else [wanted])
        ]
        permutations, folds = (
            None if section.get(key) is None else check_integer(f"audit.{key}", section[key], least)
            for key, least in (("permutations", 2), ("folds", 1))
        )
        strict = check_flag("audit.strict", section.get("strict", False))
        return cls(strict, tuple(name for name in CHECKS if name in names), permutations, folds)
