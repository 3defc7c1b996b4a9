"""The few sentences that say what carries a score."""

from collections.abc import Sequence
from dataclasses import dataclass

from mibci.audit.explain.scores import Estimate
from mibci.audit.explain.signal_parts import CUE_SECONDS, SignalPart
from mibci.wording import hertz, percent, points, series

# A part is named beside the best of its profile if it has this share of that one's lead over chance.
NEARLY = 0.8


@dataclass(frozen=True)
class PartResult:
    """The scores with a part ``alone`` and ``removed``, and the ``loss`` by its removal. Any may be ``None``."""

    part: SignalPart
    chance: float
    alone: Estimate | None
    removed: Estimate | None = None
    loss: Estimate | None = None


def sentences(whole: Estimate, chance: float, results: Sequence[PartResult]) -> list[str]:
    """Only what holds after Bonferroni's correction for the number of parts is named as a source."""
    if whole.interval()[0] <= chance:
        return [f"Its {_with_interval(whole)} is not clearly above chance ({percent(chance)}), so no source is named."]
    clear = {r.part: r.alone.value for r in results if r.alone and r.alone.exceeds(r.chance, len(results))}
    best = [part for by in ("time", "band", "region") for part in _leaders(by, clear, chance, results)]
    said = [
        f"Of its {percent(whole.value)} (chance {percent(chance)}), "
        + (
            f"most is reached from {_scored(best, clear)}, each alone."
            if best
            else "no part alone is clearly a source."
        )
    ]
    losses = {r.part: r.loss.value for r in results if r.loss and r.loss.exceeds(0, len(results))}
    if losses:
        said.append(f"It loses {series((f'{points(x)} points without {_name(p)}' for p, x in losses.items()), 9)}.")
    if suspects := [part for part in clear if part.region == "eyes" and part.by == "region" and part not in best]:
        said.append(f"It also decodes {_scored(suspects, clear)}.")
    if early := [part for part in clear if part.by == "time" and (part.high or 0) <= 0]:
        said.append(
            f"The class shows even before the cue, in {_scored(early, clear)}; mibci audit looks for the cause."
        )
    return said + [_sustained(r.alone, r, clear) for r in results if r.part.by == "sustained" and r.alone]


def _leaders(by: str, clear: dict[SignalPart, float], chance: float, results: Sequence[PartResult]) -> list[SignalPart]:
    """A profile of a single part says nothing."""
    own = [result.part for result in results if result.part.by == by and not result.part.control]
    leads = {part: clear[part] - chance for part in own if part in clear and len(own) > 1}
    return sorted((part for part in leads if leads[part] >= NEARLY * max(leads.values())), key=lambda p: -leads[p])[:2]


def _sustained(score: Estimate, result: PartResult, clear: dict[SignalPart, float]) -> str:
    verdict = "" if score.interval()[0] > result.chance else ", which is not clearly above chance"
    text = f"Sustained central mu and beta activity alone, from {result.part.low:g} s on, gives {_with_interval(score)}"
    early = [value for part, value in clear.items() if part.by == "time" and 0 < (part.high or 0) <= CUE_SECONDS]
    if max(early, default=0) > score.interval()[1]:
        verdict += "; the first second, which holds the response to the cue, gives more"
    return f"{text}{verdict}."


def _name(part: SignalPart) -> str:
    if part.by == "region":
        return "the channels around the eyes" if part.region == "eyes" else f"the {part.region} channels"
    return hertz((part.low, part.high)) if part.by == "band" else part.name


def _scored(parts: Sequence[SignalPart], scores: dict[SignalPart, float]) -> str:
    return series(f"{_name(part)} ({percent(scores[part])})" for part in parts)


def _with_interval(score: Estimate) -> str:
    low, high = score.interval()
    return f"{percent(score.value)} (95% interval {percent(max(low, 0))} to {percent(min(high, 1))})"
