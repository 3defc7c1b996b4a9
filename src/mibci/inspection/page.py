"""The self-contained page of ``mibci inspect --plot``, and its plots."""

import base64
import io
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage, signal

from mibci.data.epoching import Epoching, list_trials
from mibci.data.preprocessing import Preprocessing, cut_trials
from mibci.data.recording import Entry, Recording
from mibci.errors import InputError
from mibci.inspection import description
from mibci.inspection.advice import MISSING, Advice, as_command
from mibci.inspection.problems import sample_seconds, spectrum
from mibci.inspection.survey import Summary, Survey
from mibci.storage.atomic import write_text

BAND = (1.0, 40.0)
_LANDMARKS = ("C3", "Cz", "C4", "Pz", "Oz")
_N_CHANNELS = 4

MOST_RECORDINGS = 8
# Users' names are text, never TeX.
_STYLE = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}

# In inches. Every plot is narrow enough for a phone, and wider pages lay several side by side.
WIDTH = 4.2
TRACE_SECONDS, TRACES_A_PLOT, MOST_CLASSES = 5, 32, 6
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_BAD = _COLOURS[1]


@dataclass
class Averages:
    """Each class's waveform and time-frequency power, summed over its trials one recording at a time.

    Attributes
    ----------
    waves : dict of ndarray of shape (n_chans, n_times)
        By class, in microvolts.
    power : dict of ndarray of shape (n_chans, n_freqs, n_moments)
        By class, in decibels.
    """

    channels: tuple[str, ...]
    sfreq: float
    counts: Counter[str] = field(default_factory=Counter)
    waves: dict[str, np.ndarray] = field(default_factory=dict)
    power: dict[str, np.ndarray] = field(default_factory=dict)
    times: np.ndarray = field(default_factory=lambda: np.empty(0))
    moments: np.ndarray = field(default_factory=lambda: np.empty(0))
    freqs: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def like(cls, recording: Recording) -> "Averages":
        eeg = recording.eeg
        spread = [eeg[index] for index in np.linspace(0, len(eeg) - 1, _N_CHANNELS).astype(int)]
        chosen = dict.fromkeys([*(name for name in _LANDMARKS if name in eeg), *spread])
        return cls(tuple(chosen)[:_N_CHANNELS], recording.sfreq)

    def add(self, recording: Recording, label: str | None, epoching: Epoching) -> None:
        """Add a recording's trials, unless its rate, channels or trial length differ from the first one's."""
        if recording.sfreq != self.sfreq or not set(self.channels) <= set(recording.channels):
            return
        if label is None and recording.extent is None and not epoching.window:  # Show the time before the cue too.
            epoching = replace(epoching, tmin=min(epoching.tmin or 0, -(epoching.tmax or 2) / 4))
        entry = Entry(subject="", session="", run="", name="", read=lambda: recording, label=label)
        trials = list_trials(recording, entry, epoching)
        n_times = trials.n_times(self.sfreq)
        if not trials.start or n_times < 8 or len(self.times) not in (0, n_times):
            return
        band_pass = Preprocessing(channels=self.channels, band=(BAND[0], min(BAND[1], 0.45 * self.sfreq)))
        cut = cut_trials(recording, band_pass, np.array(trials.start), n_times, "")
        length = max(min(round(self.sfreq / 2), n_times // 3), 4)
        freqs, moments, power = signal.spectrogram(cut, self.sfreq, "hann", length, length * 7 // 8, 2 * length)
        shown = (freqs >= 2) & (freqs <= BAND[1])
        self.times = trials.tmin + np.arange(n_times) / self.sfreq
        self.freqs, self.moments = freqs[shown], trials.tmin + moments
        # Averaging decibels keeps one blink from deciding a map.
        for name, wave, level in zip(trials.label, cut, 10 * np.log10(power[:, :, shown] + 1e-30), strict=True):
            self.counts[name] += 1
            self.waves[name] = self.waves.get(name, 0) + wave
            self.power[name] = self.power.get(name, 0) + level


def write_page(survey: Survey, advice: Advice, path: Path) -> None:
    """Write the survey as one HTML file, with plots of some recordings spread over it."""
    keys = {item.name for item in fields(Epoching)} - {"events"}
    settings = {key: value for key, value in advice.data.items() if key in keys and value != MISSING}
    used = {item.found.path: item for item in advice.study.recordings}
    overviews, averages, by_class = {}, None, {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        for item in _plotted(survey):
            own = used.get(item.found.path)
            recording = advice.study.read(own) if own else survey.read(item)
            if not len(recording.stretches):
                continue
            figures = overview(recording, item.bad, survey.keys)
            overviews[str(item.found.name)] = {"bad": item.bad, "images": list(map(_encoded, figures))}
            if own:
                averages = averages or Averages.like(recording)
                with suppress(InputError):  # The page says so if no trial could be cut.
                    epoching = Epoching(events=advice.events_of(own) or None, **settings)
                    averages.add(recording, own.found.place.label, epoching)
        if averages and averages.counts:
            plots = {"waves": class_averages(averages), "maps": time_frequency(averages)}
            by_class = {kind: list(map(_encoded, figures)) for kind, figures in plots.items()}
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
        command=as_command(advice),
    )
    write_text(path, text)


def _plotted(survey: Survey) -> list[Summary]:
    """Up to half are those with bad channels, and the rest are spread over the survey."""
    timed = [item for item in survey.recordings if item.sfreq and item.channels]
    faulty = [number for number, item in enumerate(timed) if item.bad][: MOST_RECORDINGS // 2]
    others = [number for number in range(len(timed)) if number not in faulty]
    spread = np.linspace(0, len(others) - 1, min(len(others), MOST_RECORDINGS - len(faulty))).round().astype(int)
    return [timed[number] for number in sorted({*faulty, *(others[place] for place in spread)})]


def _encoded(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def overview(recording: Recording, bad: Mapping[str, str], keys: Mapping[str, str]) -> list[Figure]:
    """Every channel's trace around the first marker, and then their spectra. ``keys`` shortens markers' names."""
    length, stretches = round(TRACE_SECONDS * recording.sfreq), recording.stretches
    cue = next((sample for sample, _ in recording.markers if sample >= stretches[0, 0]), stretches[0, 0])
    start, end = stretches[min(np.searchsorted(stretches[:, 1], cue, side="right"), len(stretches) - 1)]
    first = int(max(min(cue - recording.sfreq, end - length), start))
    traces = recording.signal[
        [recording.channels.index(name) for name in recording.eeg], first : min(first + length, end)
    ]
    # Less their running mean, so that drift takes no trace out of its row.
    traces = traces - ndimage.uniform_filter1d(traces.astype(float), max(round(recording.sfreq), 1), axis=1)
    heights = 2 * np.quantile(np.abs(traces), 0.99, axis=1)
    spacing = float(f"{1.3 * np.median(heights):.1g}") or float(f"{heights.max():.1g}") or 1.0
    shrunk = np.where(heights > 2 * spacing, np.ceil(heights / spacing), 1)
    times = (first + np.arange(traces.shape[1])) / recording.sfreq
    markers = [marker for marker in recording.markers if first <= marker.sample < first + traces.shape[1]][:40]
    figures = []
    for rows in np.array_split(np.arange(len(traces)), -(-len(traces) // TRACES_A_PLOT)):
        figure = Figure((WIDTH, max(2.6, 1.1 + 0.17 * len(rows))), layout="constrained")
        axes, labels = figure.subplots(), []
        for place, row in enumerate(rows):
            name = recording.eeg[row]
            trace = (traces[row] / spacing / shrunk[row]).clip(-1, 1)
            axes.plot(times, trace - place, color=_BAD if name in bad else "#222", linewidth=0.4)
            remarks = [bad.get(name), f"÷{shrunk[row]:.3g}" if shrunk[row] > 1 else None]
            labels.append(f"{name[:16]} ({', '.join(filter(None, remarks))})" if any(remarks) else name[:16])
        axes.set_yticks(-np.arange(len(rows)), labels, fontsize=8)
        _mark(axes, [(sample / recording.sfreq, keys.get(name, name)) for sample, name in markers])
        axes.set(xlabel=f"Time (s); {spacing:g} µV between traces", ylim=(-len(rows), 1))
        axes.margins(x=0)
        figures.append(figure)
    return [*figures, _spectra(recording, bad)]


def _mark(axes: Axes, markers: list[tuple[float, str]]) -> None:
    """A line at each marker, and above it its name where there is room."""
    free = -np.inf
    for time, name in markers:
        axes.axvline(time, color=_COLOURS[0], linewidth=0.6)
        if time >= free:
            text = name.rpartition("=")[2][:14]
            axes.text(time, 1.01, text, color=_COLOURS[0], fontsize=8, transform=axes.get_xaxis_transform())
            free = time + (len(text) + 1) * TRACE_SECONDS / 45


def _spectra(recording: Recording, bad: Mapping[str, str]) -> Figure:
    figure = Figure((WIDTH, 2.6), layout="constrained")
    axes = figure.subplots()
    freqs, density = spectrum(sample_seconds(recording), recording.sfreq)
    shown = (freqs > 0) & (freqs <= 100)
    levels = 10 * np.ma.log10(density[:, shown])
    for name, level in zip(recording.eeg, levels, strict=True):
        if bad.get(name) != "flat":
            axes.plot(freqs[shown], level, color=_BAD if name in bad else "#999", linewidth=0.5)
        if bad.get(name) == "noisy" and level.count() == len(level):
            axes.annotate(name[:16], (freqs[shown][-1], level[-1]), color=_BAD, fontsize=8, ha="right", va="bottom")
    axes.plot(freqs[shown], np.ma.median(levels, axis=0), color=_COLOURS[0])
    axes.set(xlabel="Frequency (Hz)", ylabel="dB re 1 µV²/Hz", title="Spectra, and their median")
    return figure


def class_averages(averages: Averages) -> list[Figure]:
    """Each class's mean waveform, with a figure for each channel."""
    classes = sorted(averages.counts)[:MOST_CLASSES]
    waves = np.array([averages.waves[name] / averages.counts[name] for name in classes])
    limit = 1.05 * float(np.abs(waves).max()) or 1.0
    labels = [f"{name[:16]} ({averages.counts[name]} trials)" for name in classes]
    figures = []
    for place, channel in enumerate(averages.channels):
        figure = Figure((WIDTH, 2.4 + 0.1 * len(classes)), layout="constrained")
        axes = figure.subplots()
        for wave, colour, style in zip(waves[:, place], _COLOURS, ("-", "--", "-.") * 2, strict=False):
            axes.plot(averages.times, wave, style, color=colour, linewidth=1)
        figure.legend(axes.lines[:], labels, loc="outside lower center", ncols=2, frameon=False, fontsize=8)
        axes.axvline(0, color="#999", linewidth=0.6)
        axes.set(title=channel, xlabel="Time (s)", ylabel="µV", ylim=(-limit, limit))
        figures.append(figure)
    return figures


def time_frequency(averages: Averages) -> list[Figure]:
    """Each class's time-frequency power, in decibels from the mean over classes and time, by channel."""
    classes = sorted(averages.counts)[:MOST_CLASSES]
    power = np.array([averages.power[name] / averages.counts[name] for name in classes])
    change = power - power.mean(axis=(0, 3), keepdims=True)
    limit = float(np.quantile(np.abs(change), 0.995)) or 1.0
    figures = []
    for place, channel in enumerate(averages.channels):
        figure = Figure((WIDTH, 0.8 + 1.1 * len(classes)), layout="constrained")
        axes = figure.subplots(len(classes), sharex=True, sharey=True, squeeze=False)[:, 0]
        for name, plot, values in zip(classes, axes, change[:, place], strict=True):
            mesh = plot.pcolormesh(averages.moments, averages.freqs, values, cmap="RdBu_r", vmin=-limit, vmax=limit)
            plot.set_ylabel(f"{name[:14]}\nHz")
        axes[0].set_title(channel)
        axes[-1].set_xlabel("Time (s)")
        figure.colorbar(mesh, ax=axes, label="dB")
        figures.append(figure)
    return figures
