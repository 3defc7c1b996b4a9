"""The ``audit`` section of a job's config. It changes no prediction, and is no part of a run's hash."""

from dataclasses import dataclass
from typing import Self

from mibci.errors import InputError, check_choice, check_flag, check_integer
from mibci.experiment.job import Job

WITHOUT_FITTING = ("duplicates", "overlap", "confound", "length", "signal", "balance")
WITH_FITTING = ("drift", "before_cue", "eye_movement", "shuffled_labels")
CHECKS = (*WITHOUT_FITTING, *WITH_FITTING)


@dataclass(frozen=True)
class Settings:
    """permutations, folds: the effort of ``shuffled_labels``; ``None`` chooses by the model's cost.

    with_run: the checks that ``mibci run`` does too.
    """

    strict: bool
    checks: tuple[str, ...]
    permutations: int | None
    folds: int | None
    with_run: tuple[str, ...]

    @classmethod
    def of(cls, job: Job) -> Self:
        section = job.config.get("audit", {})
        if not isinstance(section, dict):
            raise InputError(
                "audit is a section of settings.\nSet its keys, as in audit.strict=true or 'audit.checks=[]'."
            )
        checks = _names("audit.checks", CHECKS if section.get("checks") is None else section["checks"])
        extra = _names("audit.with_run", section.get("with_run") or ())
        permutations, folds = (
            None if section.get(key) is None else check_integer(f"audit.{key}", section[key], least)
            for key, least in (("permutations", 2), ("folds", 1))
        )
        strict = check_flag("audit.strict", section.get("strict", False))
        with_run = tuple(name for name in checks if name in (*WITHOUT_FITTING, *extra))
        return cls(strict, checks, permutations, folds, with_run)


def _names(key: str, value: object) -> tuple[str, ...]:
    given = [check_choice(key, name, CHECKS) for name in (value if isinstance(value, list | tuple) else [value])]
    return tuple(name for name in CHECKS if name in given)
