"""The table of ``mibci inspect --recordings``: who is who, as far as the names tell, for the user to correct."""

import io
from pathlib import Path

from mibci.data.datasets.files.guessing import person_of
from mibci.errors import listing
from mibci.inspection.advice import Advice
from mibci.inspection.survey import Survey
from mibci.storage.atomic import write_bytes
from mibci.storage.tables import csv_lines

HEADER = ("file", "subject", "session", "run", "label", "events_file", "markers", "exclude", "use", "notes")


def table_rows(survey: Survey, advice: Advice) -> list[list[str]]:
    """A row under ``HEADER`` for each file. Those that the advice leaves out have ``no`` under ``use``."""
    used = {item.found.path: item.found for item in advice.study.recordings}
    guessed = [found.place.subject for found in used.values() if found.place.origin != "table"]
    remarks = {item.found.path: listing(f"{n} is {why}" for n, why in item.bad.items()) for item in survey.recordings}
    remarks |= {found.path: "It cannot be read." for found, _ in survey.unreadable}
    rows = []
    for given in [*(item.found for item in survey.recordings), *(found for found, _ in survey.unreadable)]:
        found, note = used.get(given.path, given), remarks[given.path].removeprefix("none")
        place, pairs = found.place, (found.events or {}).items()
        markers = "; ".join(
            f"{key}:{own if isinstance(own, str) else f'[{listing(own, len(own))}]'}" for key, own in pairs
        )
        who = [person_of(place.subject, guessed), place.session, place.run, place.label or ""]
        own = [
            "" if "events_file" in advice.data else str(found.events_file or ""),
            "" if survey.source.events else markers,
            ", ".join(found.exclude),
        ]
        rows.append([str(found.name), *who, *own, "yes" if found.path in used else "no", note])
    return rows


def write_table(survey: Survey, advice: Advice, path: Path) -> None:
    """Write the table as CSV, or as a workbook if the name ends in ``.xlsx``."""
    rows = [list(HEADER), *table_rows(survey, advice)]
    if path.suffix.casefold() != ".xlsx":
        write_bytes(path, csv_lines(rows).encode("utf-8-sig"))  # Excel needs the mark to read accents.
        return
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for column in book.active.columns:
        book.active.column_dimensions[column[0].column_letter].width = 2 + min(max(len(c.value) for c in column), 60)
        for cell in column:
            cell.data_type, cell.number_format = "s", "@"  # Never a formula, and 007 stays 007 when it is edited.
    book.save(content)
    write_bytes(path, content.getvalue())
