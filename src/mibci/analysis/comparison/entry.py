"""One row of the report: a variant of a model under one protocol on one data set, with all its seeds."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from mibci.analysis.chance import Chance
from mibci.analysis.intervals import mean_interval
from mibci.analysis.outcomes import Outcome, TrialId, read_outcomes
from mibci.analysis.resampling import Sample
from mibci.analysis.scoring import Scoring, shipped_scoring
from mibci.data.channels import natural_key
from mibci.models.cost import NETWORKS
from mibci.results.run import Run


class Estimate(NamedTuple):
    """A score with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class FoldResult:
    """A planned fold, and what became of it.

    Parameters
    ----------
    run : Run
    plan : dict
        Its item of ``folds`` in ``run.json``.
    outcomes : dict of str to Outcome
        By test subject. Empty unless the fold is done.
    reason : str
        Why it failed, if it did.
    fit_seconds : float
        NaN where it is unknown.
    """

    run: Run
    plan: dict[str, Any]
    outcomes: dict[str, Outcome]
    reason: str
    fit_seconds: float

    @property
    def place(self) -> tuple[str, int]:
        """Its ``subject`` and ``fold`` in history.csv, tuning.csv and failures.csv."""
        return "+".join(self.plan["n_test"]), self.plan["fold"]


@dataclass(eq=False)
class ModelEntry:
    """A variant of a model under one protocol on one data set, with all its seeds.

    Parameters
    ----------
    runs : list of Run
    dataset, protocol, model : str
        Labels that tell this entry from the others.
    name : str, default=""
        Its name on the page.
    scoring : Scoring, optional
        Its metrics: by default the shipped ones. Keyword-only.

    Attributes
    ----------
    display_name : str
        ``model``, or the name that the user gave it.
    options, data_options : dict of str to str
        The settings in which it differs from the other variants of its model, and of its data set, as they are typed.
    version : {"", "current", "older"}
        If the recordings changed between runs: whether it has those that were run last.
    """

    runs: list[Run]
    dataset: str
    protocol: str
    model: str
    name: str = ""
    scoring: Scoring = field(default_factory=shipped_scoring, kw_only=True, repr=False)
    of_subjects: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self.display_name, self.version = self.model, ""
        self.options: dict[str, str] = {}
        self.data_options: dict[str, str] = {}

    @property
    def info(self) -> dict[str, Any]:
        return self.runs[0].info

    @property
    def parts(self) -> dict[str, Any]:
        """The facts that its data set, model and protocol declared; see ``mibci.parts.Part``."""
        return self.info["parts"]

    @property
    def labels(self) -> dict[str, str]:
        """The first three columns of its rows in a CSV file."""
        return {"dataset": self.dataset, "protocol": self.protocol, "model": self.model}

    @property
    def pooled(self) -> bool:
        """Whether its folds were shuffled over all trials of all subjects."""
        return self.parts["protocol"]["pools_subjects"]

    @cached_property
    def folds(self) -> list[FoldResult]:
        """Each fold of each seed once, from the first run that has it done."""
        best: dict[tuple[int, tuple[str, int]], FoldResult] = {}
        for fold in (fold for run in self.runs for fold in _read_folds(run)):
            key = fold.run.info["seed"], fold.place
            if key not in best or (not best[key].outcomes and (fold.outcomes or fold.reason)):
                best[key] = fold
        return list(best.values())

    @property
    def done(self) -> list[FoldResult]:
        return [fold for fold in self.folds if fold.outcomes]

    @property
    def failed(self) -> list[FoldResult]:
        return [fold for fold in self.folds if fold.reason]

    @property
    def missing(self) -> list[FoldResult]:
        return [fold for fold in self.folds if not fold.outcomes and not fold.reason]

    @cached_property
    def outcomes(self) -> dict[str, dict[int, Outcome]]:
        """By subject, then by seed."""
        parts: dict[str, dict[int, list[Outcome]]] = defaultdict(lambda: defaultdict(list))
        for fold in self.done:
            for subject, outcome in fold.outcomes.items():
                parts[subject][fold.run.info["seed"]].append(outcome)
        return {
            subject: {seed: Outcome.join(folds) for seed, folds in parts[subject].items()}
            for subject in sorted(parts, key=natural_key)
        }

    @cached_property
    def tested(self) -> dict[str, frozenset[TrialId]]:
        return {
            subject: frozenset().union(*(outcome.tested for outcome in seeds.values()))
            for subject, seeds in self.outcomes.items()
        }

    @cached_property
    def digests(self) -> dict[str, set[str]]:
        return fold_digests(self.runs)

    @cached_property
    def seed_scores(self) -> pd.DataFrame:
        """A row per subject and seed."""
        names = list(self.scoring.metrics)
        rows = [
            (subject, seed, *(self.scoring.score(name, outcome) for name in names))
            for subject, seeds in self.outcomes.items()
            for seed, outcome in seeds.items()
        ]
        return pd.DataFrame(rows, columns=["subject", "seed", *names]).astype(dict.fromkeys(names, float))

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per subject, with their seeds averaged."""
        return self.seed_scores.drop(columns="seed").groupby("subject", sort=False).mean()

    @property
    def seeds(self) -> list[int]:
        return sorted({fold.run.info["seed"] for fold in self.done})

    def seed_spread(self, metric: str) -> float:
        """The standard deviation between seeds of the mean over those subjects that every seed has."""
        if len(self.seeds) < 2:
            return np.nan
        return float(self.seed_scores.pivot(index="subject", columns="seed", values=metric).dropna().mean().std())

    @cached_property
    def counts(self) -> np.ndarray:
        """Confusion matrices (n_subjects, n_classes, n_classes + 1), in which seeds add no trials."""
        n_classes = len(self.info["classes"])
        counts = np.zeros((len(self.outcomes), n_classes, n_classes + 1))
        for row, (subject, seeds) in enumerate(self.outcomes.items()):
            total = np.sum([outcome.counts for outcome in seeds.values()], axis=0)
            counts[row] = total * len(self.tested[subject]) / total.sum()
        return counts

    @property
    def n_trials(self) -> int:
        return sum(map(len, self.tested.values()))

    @property
    def abstained(self) -> float:
        return float(self.counts[..., -1].sum() / self.counts.sum()) if self.outcomes else np.nan

    @property
    def independent(self) -> float:
        """Independent trials for each row of predictions: below 1 when trials are cut into windows."""
        return float(min(run.info["n_independent_trials"] / run.info["n_trials"] for run in self.runs))

    def chance(self, metric: str, subject: str | None = None) -> Chance:
        """Of the mean over subjects, or of one subject's score. Only the two accuracies have a limit."""
        sizes = self.counts.sum(axis=2)
        if subject is not None:
            sizes = sizes[[list(self.outcomes).index(subject)]]
        return self.scoring[metric].guessing(sizes, self.independent) if len(sizes) else Chance(np.nan, np.nan)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The mean over subjects of each metric. Its interval is over subjects, or over a single subject's trials."""
        seeds = [outcome for own in self.outcomes.values() for outcome in own.values()]
        sample = Sample(seeds, self.counts[0], self.independent) if len(self.outcomes) == 1 else None
        estimates = {}
        for name, metric in self.scoring.metrics.items():
            values = self.scores[name].dropna().to_numpy()
            value = float(values.mean()) if len(values) else np.nan
            low, high = self.scoring.interval(name, value, sample) if sample else mean_interval(values, *metric.bounds)
            estimates[name] = Estimate(value, float(np.minimum(low, value)), float(np.maximum(high, value)))
        return estimates

    @property
    def fit_seconds(self) -> float:
        """The median over folds."""
        times = [fold.fit_seconds for fold in self.done if not np.isnan(fold.fit_seconds)]
        return float(np.median(times)) if times else np.nan

    @cached_property
    def networks(self) -> list[list[dict[str, Any]]]:
        """For each fold that stored them, its networks, as ``mibci.models.cost`` describes them."""
        return [details[NETWORKS] for _, details in self.fold_extras("details") if NETWORKS in details]

    def cost(self, what: str) -> float:
        """The median over folds of its networks' ``parameters``, or of their ``macs`` on one trial. NaN if unknown."""
        each = ([network[what] for network in fold] for fold in self.networks)
        totals = [sum(counts) for counts in each if None not in counts]
        return float(statistics.median_low(totals)) if totals else np.nan

    @cached_property
    def test_data_used(self) -> str:
        uses = {run.info["test_data_used"] for run in self.runs}
        uses.update(*(run.results["test_data_used"].unique() for run in self.runs))
        return "; ".join(sorted(uses - {"none", ""})) or "none"

    def fold_extras(self, name: str) -> list[tuple[FoldResult, dict[str, Any]]]:
        """Each fold that counts, with what it stored in ``details`` or ``maps``."""
        stored = {run: run.extra(name) or {} for run in self.runs}
        return [(fold, stored[fold.run].get(fold.plan["name"], {})) for fold in self.done]

    def stored(self, name: str) -> pd.DataFrame:
        """The rows of ``history`` or ``tuning`` for the folds that count, with their ``seed``."""
        frames = []
        for run in self.runs:
            frame, places = run.table(name), {fold.place for fold in self.done if fold.run is run}
            kept = [place in places for place in zip(frame["subject"].tolist(), frame["fold"].tolist(), strict=True)]
            frames.append(frame[np.array(kept, dtype=bool)].assign(seed=run.info["seed"]))
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def fold_digests(runs: list[Run]) -> dict[str, set[str]]:
    """For each subject, the digests of the planned folds that test them."""
    digests = defaultdict(set)
    for fold in (fold for run in runs for fold in run.info["folds"]):
        for subject in fold["n_test"]:
            digests[subject].add(fold["digest"])
    return dict(digests)


def _read_folds(run: Run) -> Iterator[FoldResult]:
    outcomes = {(subject, fold): outcome for subject, fold, outcome in read_outcomes(run)}
    results = {(row.subject, row.fold): row for row in run.results.itertuples()}
    reasons = {(row.subject, row.fold): row.reason for row in run.table("failures").itertuples()}
    for plan in run.info["folds"]:
        number, subjects = plan["fold"], plan["n_test"]
        own = {subject: outcomes[subject, number] for subject in subjects if (subject, number) in outcomes}
        result = results.get((next(iter(subjects)), number))
        if result and result.status == "failed":
            yield FoldResult(run, plan, {}, reasons.get(("+".join(subjects), number), "no reason was kept"), np.nan)
        else:
            # A fold with only some of its trials comes from a table that was cut short.
            whole = {subject: len(outcome.trials) for subject, outcome in own.items()} == subjects
            yield FoldResult(run, plan, own if whole else {}, "", result.fit_seconds if result else np.nan)
