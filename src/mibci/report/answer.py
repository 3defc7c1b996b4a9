"""What a block of results says, in plain words."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from mibci.analysis.paired import ALPHA, subjects_needed
from mibci.errors import listing
from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.grouping import group_by
from mibci.report.pairs import Pair
from mibci.report.subject_entry import SubjectEntry, subject_entries
from mibci.report.wording import count, hertz, models, number, p_phrase, percent, points, series

_SHARES = ("accuracy", "balanced_accuracy", "sensitivity", "specificity", "precision")


@dataclass(frozen=True)
class Answer:
    """caveats: why the headline may be about something other than the models."""

    headline: str
    sentences: list[str]
    caveats: list[str]


def answer(block: Block) -> Answer:
    if not block.ranked:
        if any(entry.outcomes for entry in block.entries):
            remedy = f" Use --metric subject_{block.metric}." * block.of_subjects
            return Answer(f"No model has a {block.metric_name}.", ["These test trials do not define it." + remedy], [])
        return Answer("There is no result.", ["Every fold failed or has yet to be run."], [])
    leader, *others = block.ranked
    pairs = [block.pair(leader, other) for other in others]
    sentences = [_score(block, leader), _against_chance(block, leader), _other_level(block, leader), _permuted(leader)]
    if pairs:
        sentences += [_margin(block, leader, pairs[0]), _rest(leader, pairs), _power(block)]
    inputs = _different_inputs(block.ranked)
    if pairs and not inputs:
        sentences.append(f"All saw {_band(leader)} on the same {count(len(leader.info['channels']), 'channel')}.")
    headline = "With pooled folds: " * block.pooled + _headline(block, leader, pairs)
    return Answer(headline, list(filter(None, sentences)), inputs + _unequal_terms(block))


def _headline(block: Block, leader: Entry, pairs: list[Pair]) -> str:
    if not pairs:
        return f"{leader.name} scores {_value(block, leader.estimates[block.metric].value)}, with no model to compare."
    tested = [pair for pair in pairs if len(pair.differences)]
    if not tested:
        return f"{leader.name} shares no test trial with another model, so none can be called better."
    at_chance = all(_clears_chance(block, entry) is False for entry in block.ranked)
    if at_chance and not any(pair.significant for pair in block.pairs):
        return "No model is shown to beat chance, and " + (
            f"the data cannot tell {leader.name} from the rest." if pairs[1:] else "the data cannot tell them apart."
        )
    close = [pair for pair in pairs if not (pair.significant and pair.a is leader)]
    if not close:
        beaten = "every other model" if pairs[1:] else pairs[0].b.name
        return f"{leader.name} is significantly ahead of {beaten}."
    if level := [_other(pair, leader).name for pair in tested if pair.test.difference == 0]:
        return f"{models([leader.name, *level])} are level{' at the top' * (len(level) < len(pairs))}."
    rivals = [_other(pair, leader).name for pair in close]
    return f"{leader.name} leads, but the data cannot tell it from {models(rivals, 'other model', 'or')}."


def _other(pair: Pair, entry: Entry) -> Entry:
    return pair.b if pair.a is entry else pair.a


def _is_share(block: Block) -> bool:
    return block.by_verdicts or block.metric in _SHARES


def _value(block: Block, value: float) -> str:
    return percent(value) if _is_share(block) else number(value)


def _score(block: Block, leader: Entry) -> str:
    value, low, high = leader.estimates[block.metric]
    n = len(leader.outcomes)
    basis = f"over {count(n, 'subject')}" if n > 1 else f"on one subject's {count(leader.n_trials, 'test trial')}"
    if block.by_verdicts:
        basis = f"on {count(n, 'subject')}, with one verdict each"
    interval = "" if math.isnan(low) else f" (95% interval {_value(block, low)} to {_value(block, high)})"
    return f"The {block.metric_name} of {leader.name} is {_value(block, value)}{interval} {basis}."


def _other_level(block: Block, leader: Entry) -> str:
    if not isinstance(leader, SubjectEntry) or leader.whole:
        return ""
    if block.by_verdicts:
        return f"Its accuracy on single trials is {percent(leader.trial_accuracy.value)}."
    value, low, high = map(percent, leader.estimates["subject_accuracy"])
    return f"That is on single trials. With one verdict each, it gets {value} of subjects right ({low} to {high})."


def _permuted(leader: Entry) -> str:
    if not isinstance(leader, SubjectEntry) or (test := leader.permutation_test) is None:
        return ""
    part = "" if test.all_folds else f", on {count(test.n_folds, 'fold')}"
    return f"Against {count(len(test.permuted), 'shuffle')} of the subjects' labels{part}, {p_phrase(test.p)}."


def _clears_chance(block: Block, entry: Entry) -> bool | None:
    """All tests must hold: luck over the trials, the spread between subjects, and shuffled labels if it can."""
    test = entry.permutation_test if isinstance(entry, SubjectEntry) else None
    if test and test.p > ALPHA >= 1 / (len(test.permuted) + 1):
        return False
    chance, estimate = entry.chance(block.metric), entry.estimates[block.metric]
    if math.isnan(chance.level):
        return None
    return estimate.low > chance.level and not estimate.value <= chance.limit + 1e-9


def _against_chance(block: Block, leader: Entry) -> str:
    level, limit = leader.chance(block.metric)
    if math.isnan(level):
        return ""
    luck = "" if math.isnan(limit) else f", or up to {_value(block, limit)} with luck"
    doubt = "" if _clears_chance(block, leader) else ", so this is not clearly above chance"
    return f"Guessing gives {_value(block, level)}{luck}{doubt}."


def _margin(block: Block, leader: Entry, pair: Pair) -> str:
    other, test = _other(pair, leader), pair.test
    if not len(pair.differences):
        return f"{leader.name} shares no test trial with {other.name}."
    if not test.wins and not test.losses:
        return f"{other.name} scores the same on every one of the {pair.unit} that they share (p = 1)."
    size, unit = (points, " points") if _is_share(block) else (number, "")
    interval = "" if math.isnan(test.low) else f"95% interval {size(test.low)} to {size(test.high)}; "
    corrected = "Holm-corrected " * (len(block.pairs) > 1)
    tally = (
        f", and better for {test.wins} of {count(len(pair.differences), 'subject')}"
        if pair.unit == "subjects"
        else ", in a test over trials that speaks for this one subject only"
    )
    return (
        f"{pair.a.name} is {size(test.difference)}{unit} ahead of {pair.b.name} "
        f"({interval}{corrected}{p_phrase(pair.p_holm)}){tally}."
    )


def _rest(leader: Entry, pairs: list[Pair]) -> str:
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


def _band(entry: Entry) -> str:
    return hertz(entry.info["settings"]["preprocess"]["band"])


def _channels(entry: Entry) -> str:
    names = entry.info["channels"]
    return f"{count(len(names), 'channel')} ({listing(names, 8)})" if len(names) <= 12 else count(len(names), "channel")


def _different_inputs(entries: list[Entry]) -> list[str]:
    aspects: dict[str, tuple[Callable[[Entry], Hashable], Callable[[Entry], str]]] = {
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


def _span(entry: Entry) -> str:
    span = entry.info["settings"]["preprocess"].get("span")
    return f"{span[0]:g} to {span[1]:g} s" if span else "all of it"


def _reference(entry: Entry) -> str:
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
            "beyond the limit for guessing by luck alone."
        )
    if unfinished := [entry.name for entry in block.entries if entry.failed or entry.missing]:
        caveats.append(f"Folds of {models(unfinished)} failed or are missing.")
    if not all(pair.same_trials for pair in block.pairs):
        caveats.append("The models were tested on different trials, and are paired only on those that they share.")
    if not all(pair.same_folds for pair in block.pairs):
        caveats.append("The models had different folds, and so different training trials.")
    return caveats
