"""Tables as BCI papers have them: a column for each subject, and the mean with its standard deviation."""

import math
from collections.abc import Sequence

import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.pairs import Pair
from mibci.analysis.power import POWER
from mibci.report.tables.scores import Cell, Table, flags, preface
from mibci.wording import UNDEFINED, capitalised, count, magnitude, number, points, roughly

_LEVELS = (0.05, 0.01, 0.001)


def score_text(block: Block, value: float) -> str:
    """A share in percent to one decimal, and any other score to three."""
    return points(value) if block.is_share else number(value)


def unit_name(block: Block) -> str:
    """The block's score with its unit, to start a title."""
    return capitalised(block.metric_name) + (" (%)" if block.is_share else "")


def stars(pair: Pair | None) -> str:
    """A star for each level that the pair's corrected p reaches."""
    return "*" * sum(pair.p_holm <= level for level in _LEVELS) if pair else ""


def stars_note(block: Block) -> str:
    """What the stars mean, and over which tests p is corrected."""
    over = f"the {count(len(block.pairs), 'test')} against the baseline" if block.baseline else "all pairs of models"
    corrected = f", Holm-corrected over {over}" if len(block.pairs) > 1 else ""
    return f"* p ≤ 0.05, ** p ≤ 0.01, *** p ≤ 0.001 in two-sided paired permutation tests{corrected}."


def _with_best(
    block: Block, entries: Sequence[ModelEntry], values: Sequence[float], rivals: Sequence[bool]
) -> list[Cell]:
    """A column in which the best of the rivals is bold, with all that look the same."""
    able = [
        rival and not math.isnan(value) and not entry.parts["model"]["comparison_only"]
        for entry, value, rival in zip(entries, values, rivals, strict=True)
    ]
    field = [value for value, may in zip(values, able, strict=True) if may]
    best = score_text(block, max(field, key=lambda value: block.sign * value)) if len(field) > 1 else None
    texts = [score_text(block, value) for value in values]
    return [Cell(text, bold=may and text == best) for text, may in zip(texts, able, strict=True)]


def _has_spread(block: Block) -> bool:
    return len(block.subject_scores) > 1 and not block.by_subject_level


def mean_header(block: Block) -> str:
    """The heading of ``mean_cells``."""
    return "Mean ± SD" if _has_spread(block) else "Score"


def mean_cells(block: Block, entries: Sequence[ModelEntry]) -> list[Cell]:
    """Each entry's mean ± SD over subjects. A mean over fewer subjects than the others have is never the best."""
    most = max(len(entry.outcomes) for entry in entries)
    means = [entry.estimates[block.metric].value for entry in entries]
    cells = _with_best(block, entries, means, [len(entry.outcomes) == most for entry in entries])
    for place, entry in enumerate(entries):
        spread = entry.scores[block.metric].std() if _has_spread(block) else math.nan
        text = cells[place].text + ("" if math.isnan(spread) else f" ± {score_text(block, spread)}")
        fewer = count(len(entry.outcomes), "subject") if len(entry.outcomes) < most else ""
        cells[place] = cells[place]._replace(text=text, below=fewer)
    return cells


def name_cell(block: Block, entry: ModelEntry) -> Cell:
    """An entry's name, above whatever sets it apart."""
    return Cell(entry.name, "; ".join(filter(None, ("baseline" if entry is block.baseline else "", flags(entry)))))


def subject_table(block: Block) -> Table:
    """A row for each model, with each subject's score, the mean, and the size of its networks."""
    entries, reference = block.ranked, block.reference
    scores = block.subject_scores if _has_spread(block) and not block.of_subjects else pd.DataFrame()
    columns = [[name_cell(block, entry) for entry in entries]]
    columns += [_with_best(block, entries, values, [True] * len(entries)) for _, *values in scores.itertuples()]
    marks = [stars(None if entry is reference else block.pair(reference, entry)) for entry in entries]
    columns.append([cell._replace(mark=mark) for cell, mark in zip(mean_cells(block, entries), marks, strict=True)])
    header, note = ["Model", *scores.index, mean_header(block)], [preface(block)]
    if len(scores):
        note.append("A column for each subject, and the mean ± the standard deviation between subjects.")
    if any(len(entry.seeds) > 1 for entry in entries):
        note.append("Seeds are averaged.")
    if len(entries) > 1:
        whom = f"the baseline, {reference.name}" if block.baseline else f"the first row, {reference.name}"
        note.append(f"The best is in bold. Stars mark a difference from {whom}: {stars_note(block)}")
    if any(entry.networks for entry in entries):
        header += ["Parameters", "MACs"]
        columns += [[Cell(magnitude(entry.cost(what))) for entry in entries] for what in ("parameters", "macs")]
        note.append(
            "Parameters, and the multiply-accumulates (MACs) of convolutions and matrix products for one trial, are "
            "those of networks, in the median fold."
        )
    title = f"{unit_name(block)}{' by subject' if len(scores) else ''} on {block.title}"
    return Table(title, header, list(map(list, zip(*columns, strict=True))), " ".join(note).strip(), 1, len(scores))


def power_tables(block: Block) -> list[Table]:
    """For the pairs that the data cannot tell apart: what is ruled out, and how many subjects would decide."""
    pairs = [pair for pair in block.main_pairs if not math.isnan(pair.sample_size.n)]
    rows = [
        [
            *map(Cell, (pair.a.name, pair.b.name, str(len(pair.differences)))),
            *(Cell(_bound(block, value)) for value in (pair.test.difference, pair.test.high, -pair.test.low)),
            Cell(roughly(pair.sample_size.n), f"[{', '.join(map(roughly, pair.sample_size[1:]))}]"),
        ]
        for pair in pairs
    ]
    header = ["Model A", "Model B", "n", "Lead of A", "A leads by at most", "B leads by at most", "Subjects needed"]
    note = (
        f"{preface(block)} Leads are in {'points of ' if block.is_share else ''}{block.metric_name}. Larger ones lie "
        f"outside the uncorrected 95% interval. The subjects needed give a new study {POWER:.0%} power after the same "
        "correction, if the effect size is the observed one. Below are the numbers at the ends of that effect size's "
        "95% interval; ∞ means that the models may be equal, which no number of subjects would tell apart. A dash "
        "stands for no lead at all, or for no limit."
    )
    return [Table(f"Pairs that cannot be told apart on {block.title}", header, rows, note.strip(), 2)] if rows else []


def _bound(block: Block, lead: float) -> str:
    """An interval can pass what a score's range allows, or leave one of the models no lead at all."""
    return UNDEFINED if lead < 0 or lead >= block.score_range else score_text(block, lead)
