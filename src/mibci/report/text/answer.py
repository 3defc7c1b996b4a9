"""What a block of results says, in plain words."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import group_by
from mibci.analysis.comparison.pairs import Pair
from mibci.analysis.comparison.subject_entry import SubjectEntry, subject_entries
from mibci.analysis.paired import ALPHA, subjects_needed
from mibci.analysis.power import POWER
from mibci.errors import listing
from mibci.report.text.undertraining import undertrained
from mibci.wording import count, hertz, models, number, p_phrase, percent, points, roughly, series


@dataclass(frozen=True)
class Answer:
    """What a block of results says.

    Parameters
    ----------
    headline : str
    sentences : list of str
    caveats : list of str
        Why the headline may be about something other than the models.
    """

    headline: str
    sentences: list[str]
    caveats: list[str]


def answer(block: Block) -> Answer:
    """Which model leads, by how much, and how far that can be trusted."""
    if not block.ranked:
        if any(entry.outcomes for entry in block.entries):
            remedy = f" Use --metric subject_{block.metric}." if block.of_subjects else ""
            return Answer(f"No model has a {block.metric_name}.", ["These test trials do not define it." + remedy], [])
        return Answer("There is no result.", ["Every fold failed or has yet to be run."], [])
    leader, reference = block.ranked[0], block.reference
    pairs = [block.pair(reference, other) for other in block.ranked if other is not reference]
    sentences = [_score(block, leader), _against_chance(block, leader), _other_level(block, leader), _permuted(leader)]
    if pairs:
        rest = "" if block.baseline else _rest(leader, pairs)
        sentences += [_margin(block, reference, pairs[0]), _ruled_out(block, pairs[0])]
        sentences += [_power(block), _needed(pairs[0]), rest]
    inputs = _different_inputs(block.ranked)
    if pairs and not inputs:
        sentences.append(f"All saw {_band(leader)} on the same {count(len(leader.info['channels']), 'channel')}.")
    headline = _headline(block, reference, pairs)
    if block.pooled:
        headline = f"With pooled folds: {headline}"
    return Answer(headline, list(filter(None, sentences)), inputs + _unequal_terms(block))


def _headline(block: Block, leader: ModelEntry, pairs: list[Pair]) -> str:
    if not pairs:
        return f"{leader.name} scores {_value(block, leader.estimates[block.metric].value)}, with no model to compare."
    tested = [pair for pair in pairs if len(pair.differences)]
    if not tested:
        return f"{leader.name} shares no test trial with another model, so none can be called better."
    at_chance = all(_clears_chance(block, entry) is False for entry in block.ranked)
    if block.baseline:
        said = _against_baseline(block.baseline, tested)
        return f"No model is shown to beat chance. {said}" if at_chance else said
    if at_chance and not any(pair.significant for pair in block.pairs):
        whom = f"{leader.name} from the rest" if pairs[1:] else "them apart"
        return f"No model is shown to beat chance, and the data cannot tell {whom}."
    close = [pair for pair in pairs if not (pair.significant and pair.a is leader)]
    if not close:
        beaten = "every other model" if pairs[1:] else pairs[0].b.name
        return f"{leader.name} is significantly ahead of {beaten}."
    if level := [pair.other(leader).name for pair in tested if pair.test.difference == 0]:
        return f"{models([leader.name, *level])} are {'level at the top' if len(level) < len(pairs) else 'level'}."
    rivals = [pair.other(leader).name for pair in close]
    return f"{leader.name} leads, but the data cannot tell it from {models(rivals, 'other model', 'or')}."


def _against_baseline(baseline: ModelEntry, pairs: list[Pair]) -> str:
    ahead = [pair.a.name for pair in pairs if pair.significant and pair.b is baseline]
    behind = [pair.b.name for pair in pairs if pair.significant and pair.a is baseline]
    if not ahead and not behind:
        whom = "any model" if pairs[1:] else pairs[0].other(baseline).name
        return f"The data cannot tell {whom} from the baseline, {baseline.name}."
    first, side = (ahead, "ahead of") if ahead else (behind, "behind")
    text = f"{models(first)} {'are' if first[1:] else 'is'} significantly {side} the baseline, {baseline.name}"
    return f"{text}, and {models(behind)} behind it." if ahead and behind else f"{text}."


def _value(block: Block, value: float) -> str:
    return percent(value) if block.is_share else number(value)


def _lead(block: Block, value: float) -> str:
    return f"{points(value)} points" if block.is_share else number(value)


def _score(block: Block, leader: ModelEntry) -> str:
    value, low, high = leader.estimates[block.metric]
    n = len(leader.outcomes)
    basis = f"over {count(n, 'subject')}" if n > 1 else f"on one subject's {count(leader.n_trials, 'test trial')}"
    if block.by_subject_level:
        basis = f"on {count(n, 'subject')}, with one prediction each"
    lower = "; lower is better" if block.sign < 0 else ""
    interval = "" if math.isnan(low) else f" (95% interval {_value(block, low)} to {_value(block, high)})"
    return f"The {block.metric_name} of {leader.name} is {_value(block, value)}{interval} {basis}{lower}."


def _other_level(block: Block, leader: ModelEntry) -> str:
    if not isinstance(leader, SubjectEntry) or leader.whole:
        return ""
    if block.by_subject_level:
        return f"Its accuracy on single trials is {percent(leader.trial_accuracy.value)}."
    value, low, high = map(percent, leader.estimates["subject_accuracy"])
    return f"That is on single trials. With one prediction each, it gets {value} of subjects right ({low} to {high})."


def _permuted(leader: ModelEntry) -> str:
    if not isinstance(leader, SubjectEntry) or (test := leader.permutation_test) is None:
        return ""
    part = "" if test.all_folds else f", on {count(test.n_folds, 'fold')}"
    return f"Against {count(len(test.permuted), 'shuffle')} of the subjects' labels{part}, {p_phrase(test.p)}."


class _Evidence(NamedTuple):
    """Which tests against chance a score passes. Each is ``None`` where it cannot be made."""

    threshold: bool | None
    interval: bool | None
    shuffles: bool | None


def _evidence(block: Block, entry: ModelEntry) -> _Evidence:
    (level, limit), (value, low, high) = entry.chance(block.metric), entry.estimates[block.metric]
    test = entry.permutation_test if isinstance(entry, SubjectEntry) else None
    worst = low if block.sign > 0 else high
    return _Evidence(
        None if math.isnan(limit) else block.sign * (value - limit) > 1e-9,
        None if math.isnan(worst + level) else block.sign * (worst - level) > 0,
        test.p <= ALPHA if test and 1 / (len(test.permuted) + 1) <= ALPHA else None,
    )


def _has_own_trials(entry: ModelEntry) -> bool:
    """Whether the threshold speaks of these subjects' trials, and the interval of people in general."""
    return len(entry.outcomes) > 1 and not entry.of_subjects


def _clears_chance(block: Block, entry: ModelEntry) -> bool | None:
    """Whether the subjects who were tested are shown to be above chance."""
    found = _evidence(block, entry)
    if _has_own_trials(entry) and found.threshold is not None:
        return found.threshold
    if made := [passed for passed in found if passed is not None]:
        return all(made)
    lead = block.sign * (entry.estimates[block.metric].value - entry.chance(block.metric).level)
    return False if lead <= 0 else None


def _against_chance(block: Block, leader: ModelEntry) -> str:
    level, limit = leader.chance(block.metric)
    if math.isnan(level):
        return ""
    found, side = _evidence(block, leader), "above" if block.sign > 0 else "better than"
    text = f"Guessing gives {_value(block, level)}"
    text += "" if math.isnan(limit) else f", or up to {_value(block, limit)} by chance"
    if found.threshold is False:
        return f"{text}, so this is not clearly {side} chance."
    reaches = (
        "includes that level" if block.sign * (leader.estimates[block.metric].value - level) > 0 else "is no better"
    )
    if not _has_own_trials(leader):
        if found.interval is False:
            return f"{text}. The interval {reaches}, so this is not clearly {side} chance."
        if found.shuffles is False:
            return f"{text}. Shuffled labels score as well too often, so this is not clearly {side} chance."
        return f"{text}."
    if found.interval is None:
        return f"{text}."
    if not found.threshold:
        general = f"is {side} that" if found.interval else f"{reaches}, so this is not clearly {side} chance"
        return f"{text}. The interval over subjects {general}."
    n, scores = len(leader.outcomes), leader.scores[block.metric]
    n_above = sum(block.sign * (x - leader.chance(block.metric, name).limit) > 1e-9 for name, x in scores.items())
    alone = "each subject is" if n_above == n else f"{n_above or 'none'} of them {'are' if n_above > 1 else 'is'}"
    these = f"These {n} subjects are {side} chance on average, and {alone} {side} chance individually."
    if found.interval:
        return f"{text}. {these} The interval over subjects puts the average of people in general {side} chance too."
    return (
        f"{text}. {these} But they are too few, or differ too much, to speak for people in general: the interval over "
        f"subjects includes {_value(block, level)}."
    )


def _margin(block: Block, leader: ModelEntry, pair: Pair) -> str:
    other, test = pair.other(leader), pair.test
    if not len(pair.differences):
        return f"{leader.name} shares no test trial with {other.name}."
    if not test.wins and not test.losses and not test.difference:
        return f"{other.name} scores the same on every one of the {pair.unit} that they share (p = 1)."
    size, unit = (points, " points") if block.is_share else (number, "")
    interval = "" if math.isnan(test.low) else f"95% interval {size(test.low)} to {size(test.high)}; "
    corrected = "Holm-corrected " if len(block.pairs) > 1 else ""
    tally = (
        f", and better for {test.wins} of {count(len(pair.differences), 'subject')}"
        if pair.unit == "subjects"
        else ", in a test over trials that speaks for this one subject only"
    )
    return (
        f"{pair.a.name} is {size(test.difference)}{unit} ahead of {pair.b.name} "
        f"({interval}{corrected}{p_phrase(pair.p_holm)}){tally}."
    )


def _rest(leader: ModelEntry, pairs: list[Pair]) -> str:
    beaten = [pair.b.name for pair in pairs if pair.significant and pair.a is leader]
    some = 0 < len(beaten) < len(pairs)
    return f"The lead over {models(beaten, 'other model')} is significant." if some else ""


def _power(block: Block) -> str:
    tested = [pair for pair in block.pairs if len(pair.differences)]
    if not tested or any(pair.unit == "trials" for pair in tested):
        return ""
    n, needed = max(len(pair.differences) for pair in tested), subjects_needed(len(tested))
    if n >= needed:
        return ""
    return (
        f"With {count(n, 'subject')} and {count(len(tested), 'comparison')}, no test can reach p ≤ 0.05, however "
        f"large the difference: that takes {needed} subjects."
    )


def _ruled_out(block: Block, pair: Pair) -> str:
    if pair.significant or math.isnan(pair.ruled_out):
        return ""
    names = (pair.a.name, pair.b.name) if len(pair.a.name + pair.b.name) <= 50 else ("the former", "the latter")
    leads = zip(names, (pair.test.high, -pair.test.low), strict=True)
    if bounded := [f"{_lead(block, lead)} for {name}" for name, lead in leads if 0 < lead < block.score_range]:
        return f"The interval rules out a lead of more than {', or of more than '.join(bounded)}."
    return "The interval is too wide to rule out any size of difference."


def _needed(pair: Pair) -> str:
    n, low, high = pair.sample_size
    if not math.isfinite(low):
        return ""
    if math.isinf(n):
        return f"They may be equal, and it would take at least {roughly(low)} subjects to show that they are not."
    doubt = f"as few as {roughly(low)}, or no number may do"
    if math.isfinite(high):
        doubt = f"from {roughly(low)} to {roughly(high)}"
    return (
        f"If the true effect is the observed one, about {roughly(n)} subjects would show it with {POWER:.0%} power; "
        f"as that effect is uncertain, it could take {doubt}."
    )


def _band(entry: ModelEntry) -> str:
    return hertz(entry.info["settings"]["preprocess"]["band"])


def _channels(entry: ModelEntry) -> str:
    names = entry.info["channels"]
    return f"{count(len(names), 'channel')} ({listing(names, 8)})" if len(names) <= 12 else count(len(names), "channel")


def _different_inputs(entries: list[ModelEntry]) -> list[str]:
    aspects: dict[str, tuple[Callable[[ModelEntry], Hashable], Callable[[ModelEntry], str]]] = {
        "bands": (_band, _band),
        "channels": (lambda entry: frozenset(entry.info["channels"]), _channels),
        "references": (_reference, _reference),
        "parts of each trial": (_span, _span),
    }
    caveats = []
    for aspect, (key, text) in aspects.items():
        if len(groups := group_by(entries, key).values()) > 1:
            parts = "; ".join(f"{text(same[0])} for {models(entry.name for entry in same)}" for same in groups)
            caveats.append(f"The models saw different {aspect}: {parts}.")
    if caveats:
        caveats[-1] += " A lead may come from that, and not from the model."
    return caveats


def _span(entry: ModelEntry) -> str:
    span = entry.info["settings"]["preprocess"].get("span")
    return f"{span[0]:g} to {span[1]:g} s" if span else "all of it"


def _reference(entry: ModelEntry) -> str:
    reference = entry.info["settings"]["preprocess"].get("reference")
    return series(reference) if isinstance(reference, list) else str(reference or "as recorded")


def _unequal_terms(block: Block) -> list[str]:
    caveats = []
    if block.pooled:
        caveats.append("Every test subject was also trained on, so this score says nothing about a new person.")
    elif adapted := [entry.name for entry in block.ranked if entry.test_data_used != "none"]:
        caveats.append(f"{series(adapted)} used data of the test subjects.")
    hopeful = (entry for entry in subject_entries(block.ranked) if not block.pooled and _clears_chance(block, entry))
    if untested := [entry.name for entry in hopeful if entry.permutation_test is None]:
        caveats.append(
            f"There is no permutation test of {models(untested)}. Folds that share training subjects can score "
            "above the chance threshold without any real effect."
        )
    if weak := [entry.name for entry in block.ranked[1:] if undertrained(entry)]:
        caveats.append(f"Training was too little for {models(weak)}, so a lower score does not show a worse model.")
    if unfinished := [entry.name for entry in block.entries if entry.failed or entry.missing]:
        caveats.append(f"Folds of {models(unfinished)} failed or are missing.")
    if not all(pair.same_trials for pair in block.pairs):
        caveats.append("The models were tested on different trials, and are paired only on those that they share.")
    if not all(pair.same_folds for pair in block.pairs):
        caveats.append("The models had different folds, and so different training trials.")
    return caveats
