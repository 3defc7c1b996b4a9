"""mibci online on 64 channels: the time from a window's last sample to its decision, and memory over an hour.

This process is both the amplifier and the reader of decisions, so each time includes LSL on loopback, both ways.
Windows are timed first with the monitor open in headless Chromium, which playwright drives, and then with it closed.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.common import Row, Setup

MODELS = ("csp_lda", "csp_svm", "eegnet", "shallow")
STEP, HOUR, SETTLED = 0.5, 3600, 600
# A timed window's last few samples follow a pause, so that every thread has gone to sleep, as it has in a lab.
TIMED, LAST_SAMPLES, PAUSE = 1000, 4, 0.008
TARGET_MILLISECONDS, FLAT_MEGABYTES, PATIENCE = 5, 5, 60.0
LOOPBACK = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""
EXPORT = "import sys; from mibci.cli.main import main; sys.exit(any(main(a.split('\\n')) for a in sys.argv[1:]))"


def measure(setup: Setup) -> Iterator[Row]:
    settings = setup.scratch / "lsl_api.cfg"
    settings.write_text(LOOPBACK.format(session=uuid.uuid4().hex))
    os.environ["LSLAPICFG"] = str(settings)
    # How well a network is trained does not change its speed.
    common = [*setup.physionet_overrides, "data.subjects=[1]", "preprocess.causal=true", "trainer.max_epochs=1"]
    common.append("training=short")
    common.append(f"cache={setup.new_folder()}")
    exports = ["\n".join(["export", *common, f"model={m}", f"bundle={setup.scratch / m}.mibci"]) for m in MODELS]
    subprocess.run([sys.executable, "-c", EXPORT, *exports], check=True, capture_output=True)
    for model in MODELS:
        yield from _stream(model, setup.scratch / f"{model}.mibci", next(setup.physionet.rglob("S001R04.edf")))


def _stream(model: str, bundle: Path, path: Path) -> Iterator[Row]:
    from mibci.bundle import load_bundle
    from mibci.data.readers.files import read_file
    from mibci.online.lsl.layout import Channel, StreamLayout
    from mibci.online.lsl.library import eeg_outlet, now, pylsl
    from mibci.realtime.sliding import SlidingDecoder, decode_recording

    recording, kept = read_file(path), bundle.with_suffix(".xdf")
    rate, samples = recording.sfreq, np.ascontiguousarray(recording.signal.T)
    decoder = SlidingDecoder(load_bundle(bundle).model, recording.channels, rate, STEP, path.name)
    outlet = eeg_outlet(StreamLayout(name=model, sfreq=rate, channels=tuple(map(Channel, recording.channels))))
    words = ["online", bundle, "--stream", model, "--name", model, "--step", STEP, "--monitor", "--record", kept]
    command = [sys.executable, "-m", "mibci", *map(str, words), "--stall", str(PATIENCE)]
    whole, inside, megabytes, probabilities, sent = [], [], [], [], 0
    log = bundle.with_suffix(".log")
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as online,
        ExitStack() as page,
    ):
        try:
            inlet = pylsl().StreamInlet(pylsl().resolve_byprop("name", f"{model}-decisions", 1, PATIENCE)[0])
            inlet.open_stream(PATIENCE)
            outlet.wait_for_consumers(PATIENCE)
            page.enter_context(_open_monitor(re.findall(r"Monitor: (\S+)", log.read_text())[0]))
            origin = now()
            for end in range(decoder.length, round(HOUR * rate) + 1, round(STEP * rate)):
                rows, timed = np.arange(sent, end), len(whole) < 2 * TIMED
                values, stamps, sent = samples[rows % len(samples)], (origin + rows / rate).tolist(), end
                if timed:
                    outlet.push_chunk(values[:-LAST_SAMPLES], stamps[:-LAST_SAMPLES])
                    values, stamps = values[-LAST_SAMPLES:], stamps[-LAST_SAMPLES:]
                    time.sleep(PAUSE)
                began = now()
                outlet.push_chunk(values, stamps)
                while (message := json.loads(inlet.pull_sample(PATIENCE)[0][0]))["event"] != "decision":
                    pass
                if timed:
                    whole.append(1000 * (now() - began))
                    inside.append(message["latency_ms"])
                    probabilities.append(list(message["probabilities"].values()))
                if len(whole) == TIMED:
                    page.close()
                if end / rate >= SETTLED * (len(megabytes) + 1):
                    megabytes.append(_resident_megabytes(online.pid))
        finally:
            online.terminate()
    kept.unlink()
    expected = [window.probabilities for window in decode_recording(decoder, recording)]
    agrees = np.allclose(probabilities[: len(expected)], expected, rtol=0, atol=1e-5)
    work = f"{model} live on {len(recording.channels)} channels"
    for state, part in (("open", slice(TIMED)), ("closed", slice(TIMED, None))):
        (median, tail), own = np.percentile(whole[part], [50, 99]), np.percentile(inside[part], 99)
        result = f"median {median:.2f} ms, 99th percentile {tail:.2f} ms ({own:.2f} ms without LSL)"
        met = bool(tail < TARGET_MILLISECONDS)
        yield Row(
            f"{work}, sample to decision, page {state}", f"{result}, target {TARGET_MILLISECONDS} ms", met, agrees
        )
    result = f"{megabytes[0]:.1f} MB after {SETTLED // 60} minutes, {megabytes[-1]:.1f} MB after {HOUR // 60}"
    yield Row(f"{work}, memory", result, max(megabytes) - megabytes[0] < FLAT_MEGABYTES)


@contextmanager
def _open_monitor(url: str) -> Iterator[None]:
    """The page, from its first picture on. It must still be live at the end."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page()
        page.goto(url)
        page.wait_for_selector(".trace")
        yield
        page.wait_for_selector("#signal:not(.stale) .trace")
        page.wait_for_selector("#state.good")
        browser.close()


def _resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
