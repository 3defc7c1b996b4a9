"""A survey in words and as JSON."""

from collections import defaultdict
from typing import Any

from mibci.errors import listing
from mibci.inspection.advice import Advice, as_command, as_yaml
from mibci.inspection.survey import Summary, Survey

MOST_LINES = 30
HEADER = ("recording", "subject", "session", "run", "format", "Hz", "channels", "seconds", "markers")


def table_rows(survey: Survey) -> list[list[str]]:
    """The cells under ``HEADER``, for each recording."""
    rows = []
    for item in survey.recordings:
        place = item.found.place
        markers = f"class {place.label}" if place.label is not None else _counts(survey.short_events([item]), 6)
        rate, seconds = (f"{item.sfreq:.10g}", f"{item.seconds:.1f}") if item.sfreq else ("?", "?")
        run = "(its name)" if len(place.run) > 12 and place.run in str(item.found.name) else place.run
        cells = [item.found.name, place.subject, place.session, run, item.format, rate, len(item.channels), seconds]
        rows.append([*map(str, cells), markers])
    return rows


def _counts(events: dict[str, int], most: int) -> str:
    shown = [(" ".join(name.splitlines()), count) for name, count in events.items()]
    return listing((f"{text[:30]}{'…' if len(text) > 30 else ''} ({count})" for text, count in shown), most)


def sections(survey: Survey) -> dict[str, list[str]]:
    """Sentences under their headings. What several recordings share is said once."""
    kinds = {"Decoded": "channels", "Only if preprocess.channels names them": "optional", "Not decoded": "left_out"}
    channels = [
        (item, f"{title} ({len(names)}): {listing(names, 70 if key == 'channels' else 16)}")
        for title, key in kinds.items()
        for item in survey.recordings
        if (names := getattr(item, key))
    ]
    found = {
        "Channels": _shared(survey, channels),
        "Markers": [_counts(survey.short_events(survey.recordings), 40)],
        "Notes": [*survey.source.notes, *_shared(survey, [(i, text) for i in survey.recordings for text in i.notes])],
        "Problems": _shared(survey, [(item, text) for item in survey.recordings for text in item.problems]),
        "Where files disagree": survey.disagreements(),
        "Unreadable": [" ".join(message.splitlines()) for _, message in survey.unreadable],
    }
    return {title: _shortened(lines) for title, lines in found.items() if lines}


def _shortened(lines: list[str]) -> list[str]:
    rest = len(lines) - MOST_LINES
    return [*lines[:MOST_LINES], f"And {rest} more, which --json lists."] if rest > 1 else lines


def _shared(survey: Survey, remarks: list[tuple[Summary, str]]) -> list[str]:
    concerned = defaultdict(list)
    for item, text in remarks:
        concerned[text].append(item.found.name)
    everyone = len(survey.recordings)
    return [text if len(names) == everyone else f"{listing(names, 3)}: {text}" for text, names in concerned.items()]


def as_json(survey: Survey, advice: Advice | None) -> dict[str, Any]:
    """What ``mibci inspect --json`` prints."""
    return {
        "recordings": [_recording(item) for item in survey.recordings],
        "unreadable": [{"path": str(item.path), "error": message} for item, message in survey.unreadable],
        "events": survey.events,
        "notes": survey.source.notes,
        "disagreements": survey.disagreements(),
        "advice": advice.remarks if advice else [],
        "yaml": advice and as_yaml(advice),
        "command": advice and as_command(advice),
    }


def _recording(item: Summary) -> dict[str, Any]:
    place = item.found.place
    return {
        "path": str(item.found.path),
        "sfreq": item.sfreq,
        "channels": item.channels,
        "n_times": item.n_times,
        "events": item.events,
        "subject": place.subject,
        "session": place.session,
        "run": place.run,
        "label": place.label,
        "format": item.format,
        "seconds": item.seconds,
        "ready_cut": item.extent is not None,
        "optional_channels": item.optional,
        "ignored_channels": item.left_out,
        "must_declare": [f"data.{key}" for key in item.needs],
        "notes": item.notes,
        "problems": item.problems,
        "bad_channels": item.bad,
    }
