"""A stored recording through the decoder of the live loop."""

from itertools import pairwise

from mibci.data.recording import Recording
from mibci.models.sliding import SlidingDecoder, Window

# Samples pushed at a time. The windows do not depend on it, but the memory does.
CHUNK = 8192


def decode_recording(decoder: SlidingDecoder, recording: Recording, first: int = 0) -> list[Window]:
    """What a new decoder gives for a stream that starts at sample ``first``. ``end`` counts from sample 0."""
    breaks = {sample for sample in recording.breaks if first < sample < recording.n_times}
    windows = []
    for start, stop in pairwise(sorted({*range(first, recording.n_times, CHUNK), *breaks, recording.n_times})):
        if start in breaks:
            decoder.reset()
        windows += decoder.push(recording.signal[:, start:stop])
    return [window._replace(end=first + window.end) for window in windows]
