"""One self-contained page with a survey's plots."""

import base64
import io
import warnings
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import jinja2
import matplotlib
import numpy as np
from matplotlib.figure import Figure

from mibci.data.cutting import Cutting
from mibci.errors import InputError
from mibci.inspection import description, figures, recipe
from mibci.inspection.advice import MISSING, Advice
from mibci.inspection.averages import BAND, Averages
from mibci.inspection.survey import Survey, read_guessing
from mibci.storage.atomic import write_text

MOST_RECORDINGS = 8
# Users' names are text, never TeX.
_STYLE = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def write_page(survey: Survey, advice: Advice, path: Path) -> None:
    timed = [item for item in survey.recordings if item.sfreq and item.channels]
    chosen = np.unique(np.linspace(0, len(timed) - 1, min(len(timed), MOST_RECORDINGS)).round().astype(int))
    settings = {
        key.name: advice.data[key.name] for key in fields(Cutting) if advice.data.get(key.name, MISSING) != MISSING
    }
    overviews, averages, by_class = {}, None, {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        for item in (timed[index] for index in chosen):
            recording = read_guessing(survey.source, item.found)[0].recording
            if len(recording.stretches):
                overviews[str(item.found.name)] = _encoded(figures.overview(recording))
                averages = averages or Averages.like(recording)
                with suppress(InputError):  # The page says so if no trial could be cut.
                    averages.add(recording, item.found.place.label, Cutting(**settings))
        if averages and averages.counts:
            by_class = {
                "waves": _encoded(figures.class_averages(averages)),
                "maps": _encoded(figures.time_frequency(averages)),
            }
    template = Path(__file__).with_name("page.html.j2").read_text("utf-8")
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(template)
    text = page.render(
        name=Path(advice.data["root"]).name,
        header=description.HEADER,
        rows=description.table_rows(survey),
        sections=description.sections(survey),
        overviews=overviews,
        by_class=by_class,
        band=BAND,
        remarks=advice.remarks,
        command=recipe.as_command(advice),
    )
    write_text(path, text)


def _encoded(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
