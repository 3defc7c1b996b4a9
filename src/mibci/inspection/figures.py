"""The plots of ``mibci inspect --plot``."""

import numpy as np
from matplotlib.figure import Figure

from mibci.data.recording import Recording
from mibci.inspection.averages import Averages
from mibci.inspection.problems import sample_seconds, spectrum

WIDTH = 11.0
TRACE_SECONDS, MOST_TRACES, MOST_CLASSES = 10, 24, 6
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def overview(recording: Recording) -> Figure:
    """Traces around the first markers, beside every channel's spectrum."""
    n_traces = min(len(recording.eeg), MOST_TRACES)
    figure = Figure((WIDTH, max(3, 1.2 + 0.17 * n_traces)), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 2))
    names = [recording.eeg[index] for index in np.linspace(0, len(recording.eeg) - 1, n_traces).round().astype(int)]
    length = round(TRACE_SECONDS * recording.sfreq)
    cue = recording.markers[0].sample if recording.markers else recording.stretches[0, 0]
    first = int(max(min(cue - recording.sfreq, recording.n_times - length), 0))
    traces = recording.signal[[recording.channels.index(name) for name in names], first : first + length]
    traces = np.ma.masked_invalid(traces)
    traces = traces - traces.mean(axis=1, keepdims=True)
    spacing = float(f"{6 * recording.amplitude:.1g}") or 1.0
    times = (first + np.arange(traces.shape[1])) / recording.sfreq
    left.plot(times, (traces / spacing - np.arange(n_traces)[:, None]).T, color="#222", linewidth=0.5)
    for sample, name in [marker for marker in recording.markers if first <= marker.sample < first + length][:40]:
        left.axvline(sample / recording.sfreq, color=_COLOURS[1], linewidth=0.8)
        left.text(sample / recording.sfreq, 1.0, f" {name[:14]}", color=_COLOURS[1], fontsize=8, va="top", clip_on=True)
    left.set_yticks(-np.arange(n_traces), names, fontsize=8)
    left.set(xlabel="Time (s)", ylim=(-n_traces, 1.2), title=f"Unfiltered, {spacing:g} µV between traces")
    left.margins(x=0)

    freqs, density = spectrum(sample_seconds(recording), recording.sfreq)
    shown = (freqs > 0) & (freqs <= 100)
    levels = 10 * np.ma.log10(density[:, shown])
    right.plot(freqs[shown], levels.T, color="#999", linewidth=0.5)
    right.plot(freqs[shown], np.ma.median(levels, axis=0), color=_COLOURS[0])
    right.set(xlabel="Frequency (Hz)", ylabel="dB re 1 µV²/Hz", title="Spectra, and their median")
    return figure


def class_averages(averages: Averages) -> Figure:
    figure = Figure((WIDTH, 3), layout="constrained")
    axes = figure.subplots(1, len(averages.channels), sharey=True, squeeze=False)[0]
    classes = sorted(averages.counts)[:MOST_CLASSES]
    for channel, plot in enumerate(axes):
        for name, colour in zip(classes, _COLOURS, strict=False):
            plot.plot(averages.times, averages.waves[name][channel] / averages.counts[name], color=colour, linewidth=1)
        plot.axvline(0, color="#999", linewidth=0.6)
        plot.set(title=averages.channels[channel], xlabel="Time (s)")
    axes[0].set_ylabel("µV")
    labels = [f"{name[:24]} ({averages.counts[name]} trials)" for name in classes]
    figure.legend(axes[0].lines[: len(classes)], labels, loc="outside upper center", ncols=len(classes), frameon=False)
    return figure


def time_frequency(averages: Averages) -> Figure:
    classes = sorted(averages.counts)[:MOST_CLASSES]
    power = np.array([averages.power[name] / averages.counts[name] for name in classes])
    change = power - power.mean(axis=(0, 3), keepdims=True)
    limit = float(np.quantile(np.abs(change), 0.995)) or 1.0
    figure = Figure((WIDTH, 0.8 + 1.7 * len(classes)), layout="constrained")
    axes = figure.subplots(len(classes), len(averages.channels), sharex=True, sharey=True, squeeze=False)
    for (row, column), plot in np.ndenumerate(axes):
        mesh = plot.pcolormesh(
            averages.moments, averages.freqs, change[row, column], cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        axes[0, column].set_title(averages.channels[column])
        axes[-1, column].set_xlabel("Time (s)")
        axes[row, 0].set_ylabel(f"{classes[row][:18]}\nHz")
    figure.colorbar(mesh, ax=axes, label="dB")
    return figure
