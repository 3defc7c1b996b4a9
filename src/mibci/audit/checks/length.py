"""``length``: recordings whose length alone gives away their class."""

import numpy as np

from mibci.audit.case import Case, Design, permutation_p, permuted_labels
from mibci.audit.finding import Finding, first_few, skipped
from mibci.audit.probe import N_PERMUTATIONS
from mibci.data.epoching import BROKEN, LARGE
from mibci.errors import listing
from mibci.protocols.across import CrossSubjectClip
from mibci.wording import p_phrase

# Recordings that were stopped after the same time differ by a few samples.
SAME = 0.01
# The p at which lengths are said to differ, and that at which it is a warning whatever the model scores.
SIGNIFICANT, CLEAR = 0.05, 0.01
# The share of the way from chance to a perfect score for that warning. Studies of groups often score little more.
LEAST_GAIN = 0.1
FEWEST_OF_A_CLASS = 3
# Each recording is compared with every other, so a larger study is sampled.
MOST_RECORDINGS = 1500


def check(case: Case) -> list[Finding]:
    """Try to tell each recording's class from its length."""
    rows = _recordings(case)
    labels = case.design.labels[rows]
    if len(np.unique(labels)) < 2:
        return [Finding("ok", "The classes share their recordings, so no recording's length can give one away.")]
    pieces = [case.dataset.pieces[number] for number in case.design.recording[rows]]
    seconds = np.array([piece.facts["n_times"] / piece.sfreq for piece in pieces])
    if np.ptp(seconds) <= SAME * seconds.max():
        return [Finding("ok", f"The recordings are equally long, {np.median(seconds):.4g} s.")]
    design = Design(case.dataset.table.iloc[rows].assign(label=np.unique(labels, return_inverse=True)[1]))
    if np.bincount(design.labels[design.first_rows(design.class_level)]).min() < FEWEST_OF_A_CLASS:
        return [skipped(f"a class has fewer than {FEWEST_OF_A_CLASS} {design.class_level}s whose length could tell")]
    label_sets = np.vstack([design.labels, permuted_labels(design, N_PERMUTATIONS, case.random("length"))])
    scores, chance = _neighbour_scores(design, seconds, label_sets), 1 / design.n_classes
    # Permutations find any pattern, but in a small study cannot reach the p that a plain difference of means does.
    p = min(2 * min(permutation_p(scores[0], scores[1:]), _means_differ(design, seconds)), 1.0)
    score = float(max(scores[0], _nearest_mean_score(design, seconds)))
    values = {"balanced_accuracy": round(score, 4), "chance": round(chance, 4), "p": round(p, 4)}
    found = f"a balanced accuracy of {score:.2f} (chance {chance:.2f}, {p_phrase(p)})"
    if p > SIGNIFICANT:
        return [Finding("ok", f"A recording's length alone gives {found}: no clear sign of its class.", values=values)]
    clear = p <= CLEAR and score >= chance + LEAST_GAIN * (1 - chance)
    return [_given_away(case, rows, seconds, found, values, clear)]


def _recordings(case: Case) -> np.ndarray:
    """The first row of each recording that holds a single class."""
    design = case.design
    first, run = design.first_rows("run"), design.units["run"]
    rows = first[np.bincount(run, design.labels != design.labels[first][run]) == 0]
    return np.sort(case.random("length sample").permutation(rows)[:MOST_RECORDINGS])


def _neighbour_scores(design: Design, seconds: np.ndarray, label_sets: np.ndarray) -> np.ndarray:
    """For each set of labels, the balanced accuracy of taking the class of a recording that is closest in length.

    It is sought outside the recording's own subject or session, if the labels are of that level or there are several.
    """
    level = "subject" if design.class_level == "subject" else "session" if design.units["session"].any() else "run"
    distance = np.abs(seconds[:, None] - seconds)
    distance[design.units[level][:, None] == design.units[level]] = np.inf
    nearest = (distance <= distance.min(axis=1, keepdims=True) + 1e-9).astype(np.float32)
    nearest /= nearest.sum(axis=1, keepdims=True)
    members = [(label_sets == label).astype(np.float32) for label in range(design.n_classes)]
    return np.mean([((own @ nearest.T) * own).sum(axis=1) / own.sum(axis=1) for own in members], axis=0).round(5)


def _nearest_mean_score(design: Design, seconds: np.ndarray) -> float:
    """The balanced accuracy of taking the class whose mean log length, without the unit itself, is closest."""
    x, labels = _log_lengths(design, seconds)
    own = labels[:, None] == np.arange(design.n_classes)
    means = (np.bincount(labels, x) - own * x[:, None]) / (np.bincount(labels) - own)
    right = np.abs(means - x[:, None]).argmin(axis=1) == labels
    return float((np.bincount(labels, right) / np.bincount(labels)).mean())


def _log_lengths(design: Design, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean log length of each unit that was given a class, and that class."""
    units = design.units[design.class_level]
    return np.bincount(units, np.log(seconds)) / np.bincount(units), design.labels[
        design.first_rows(design.class_level)
    ]


def _means_differ(design: Design, seconds: np.ndarray) -> float:
    """The p of an analysis of variance of the log lengths, with one value for each unit that was given a class."""
    from scipy.special import fdtrc

    x, labels = _log_lengths(design, seconds)
    fitted = (np.bincount(labels, x) / np.bincount(labels))[labels]
    between, within = design.n_classes - 1, len(x) - design.n_classes
    residual = max(((x - fitted) ** 2).sum() / within, (SAME / 2) ** 2)
    return float(fdtrc(between, within, ((fitted - x.mean()) ** 2).sum() / between / residual))


def _given_away(
    case: Case, rows: np.ndarray, seconds: np.ndarray, found: str, values: dict[str, float], clear: bool
) -> Finding:
    design, names = case.design, case.names(rows)
    by_class = {name: seconds[design.labels[rows] == label] for label, name in enumerate(case.dataset.classes)}
    ranges = listing(
        f"{name} {' to '.join(dict.fromkeys(f'{end:.4g}' for end in (own.min(), own.max())))} s"
        for name, own in by_class.items()
        if len(own)
    )
    # Trials that were dropped for an artefact say nothing of a recording's length.
    cuts = [case.dataset.pieces[number].trials for number in design.recording[rows]]
    visible = bool(np.ptp([len(cut.trial) + cut.dropped.get(BROKEN, 0) + cut.dropped.get(LARGE, 0) for cut in cuts]))
    facts = f"{first_few(names)}: {ranges}. The length alone gives {found}."
    measured, advice = {**values, "visible_to_model": visible}, ""
    shared = design.class_level != "subject" and len(design.subject_names) > 1
    if shared and not isinstance(case.job.make_protocol(), CrossSubjectClip):
        advice = " If everyone had the same clips, hold those out too, with protocol=cross_subject_clip."
    if not visible:
        hidden = "This job takes as much signal from each recording, so its model cannot see their lengths."
        return Finding("ok", f"{hidden} Uncropped, one would give away its class in {facts}{advice}", values=measured)
    message = (
        f"The classes' recordings differ in length, in {facts} This job takes more trials or windows from some than "
        "from others, so the length reaches its model."
    )
    remedy = f"Take the same amount from each: {case.dataset.source.same_length_advice}."
    return Finding("warning" if clear else "ok", message, remedy + advice, names, measured | {"significant": True})
