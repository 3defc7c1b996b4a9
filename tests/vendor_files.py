"""Simulated recordings in formats that no library here writes, after their published layouts."""

import struct

import numpy as np
from recordings import write


def edf_bytes(channels, annotations=(), starts=None, bdf=False):
    """Records of one second. A channel is (label, unit, rate, values, range); an annotation (onset, duration, text)."""
    n_records, top = len(channels[0][3]) // channels[0][2], 2 ** (23 if bdf else 15) - 1
    starts = range(n_records) if starts is None else starts
    signals = [(label, unit, rate, span or top) for label, unit, rate, _, span in channels]
    signals.append(("BDF Annotations" if bdf else "EDF Annotations", "", 200, top))

    def fields(width, values):
        return b"".join(str(value).encode("latin-1").ljust(width) for value in values)

    labels, units, rates, spans = zip(*signals, strict=True)
    count, kind = len(signals), ("BDF+" if bdf else "EDF+") + ("C" if starts[-1] == n_records - 1 else "D")
    head = (b"\xffBIOSEMI" if bdf else fields(8, [0])) + fields(80, ["X X X X", "Startdate X X X X"])
    head += fields(8, ["01.01.20", "00.00.00", 256 * (count + 1)]) + fields(44, [kind]) + fields(8, [n_records, 1])
    head += fields(4, [count]) + fields(16, labels) + b" " * 80 * count + fields(8, units)
    head += (
        fields(8, [*(f"{sign * span:.7g}" for sign in (-1, 1) for span in spans), *[-top] * count, *[top] * count])
        + b" " * 80 * count
    )
    head += fields(8, rates) + b" " * 32 * count
    width, records = 3 if bdf else 2, []
    for number, start in enumerate(starts):
        for _, _, rate, values, span in channels:
            counts = np.round(np.asarray(values[number * rate : (number + 1) * rate]) * top / (span or top))
            records.append(counts.astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes())
        listed = "".join(f"+{at}\x15{length}\x14{text}\x14\0" for at, length, text in annotations if not number)
        records.append(f"+{start}\x14\x14\0{listed}".encode().ljust(200 * width, b"\0"))
    return head + b"".join(records)


def gdf_bytes(signal, names, events=(), unit_codes=4275, sfreq=100):
    """GDF 2 with a range of 200 units, in which NaN is the lowest value. An event is (sample, code, duration)."""
    n_chans, seconds = len(names), signal.shape[1] // sfreq
    head = b"GDF 2.10".ljust(184, b"\0") + struct.pack("<H50xqIIHxx", n_chans + 1, seconds, 1, 1, n_chans)
    head += b"".join(name.encode().ljust(16) for name in names) + bytes(86 * n_chans)
    fields = [(unit_codes, "<u2"), (-200, "<f8"), (200, "<f8"), (-32000, "<f8"), (32000, "<f8"), (b"", "S80")]
    fields += [(sfreq, "<u4"), (3, "<u4"), (b"", "S32")]
    head += b"".join(np.full(n_chans, value, kind).tobytes() for value, kind in fields)
    counts = np.nan_to_num(signal * 160, nan=-32000).round().astype("<i2").reshape(n_chans, seconds, sfreq)
    samples, codes, lengths = np.array(events, int).reshape(-1, 3).T
    table = struct.pack("<Bhxf", 3, len(events), sfreq) + (samples + 1).astype("<u4").tobytes()
    table += codes.astype("<u2").tobytes() + bytes(2 * len(events)) + lengths.astype("<u4").tobytes()
    return head + counts.transpose(1, 0, 2).tobytes() + table


def neuroscan_bytes(signal, names, bits, n_stated=0, events=(), sfreq=100):
    """A count is a microvolt. An event is (sample, code)."""
    head, start = bytearray(900 + 75 * len(names)), 900 + 75 * len(names)
    head[:11], head[225:243] = b"Version 3.0", b"01/01/20" + bytes(2) + b"12:00:00"
    samples = signal.T.round().astype(f"<i{bits // 8}").tobytes()
    for place, form, value in [(370, "H", len(names)), (376, "H", sfreq), (864, "i", n_stated), (894, "i", 1)]:
        struct.pack_into(f"<{form}", head, place, value)
    struct.pack_into("<i", head, 886, start + len(samples))
    for number, name in enumerate(names):
        struct.pack_into("<10s9x2f32xf8xf", head, 900 + 75 * number, name.encode(), number, number**2 + 1, 204.8, 1)
    size = len(names) * bits // 8
    table = b"".join(struct.pack("<HBBi", code, 0, 0, start + (sample + 1) * size) for sample, code in events)
    return bytes(head) + samples + struct.pack("<Bii", 1, len(table), 0) + table


def write_ant(path, signal, names, unit="uV", sfreq=100):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in names:
        pyeep.add_channel(channels, name, "ref", unit)
    handle = pyeep.write_cnt(str(path), sfreq, channels, 0)
    pyeep.add_samples(handle, signal.T.ravel().tolist(), len(names))
    pyeep.close(handle)
    return path


def write_curry(path, signal, names, unit="uV", events=(), sfreq=100):
    """Curry 8. An event is (sample, code)."""

    def block(title, lines):
        return "\n".join(["", f"{title} START", f"{title} END", f"{title} START_LIST", *lines, f"{title} END_LIST", ""])

    fields = {"FileVersion": 804, "NumSamples": signal.shape[1], "NumChannels": len(names), "NumTrials": 1}
    fields |= {"SampleFreqHz": sfreq, "SampleTimeUsec": 1e6 / sfreq, "DataByteOrder": "INTEL", "AmplifierInfo": "none"}
    fields |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")}
    fields["StartYear"] = 2020
    header = "".join(f"{key} = {value}\n" for key, value in fields.items())
    header += f"DEVICE_PARAMETERS START\nDataUnit = {unit}\nNumChanThisGroup = {len(names)}\nDEVICE_PARAMETERS END\n"
    header += block("LABELS", names) + block("SENSORS", [f"{30 * n}\t10\t80" for n in range(len(names))])
    write(path.with_suffix(".cdt.dpa"), header + block("IMPEDANCE_VALUES", [" ".join(["5"] * len(names))]))
    rows = [f"{sample} 0 {code} -1 {sample} {sample} 0 0 0 0 0" for sample, code in events]
    write(path.with_suffix(".cdt.cef"), block("NUMBER_LIST", rows) + block("REMARK_LIST", [" "] * len(rows)))
    return write(path, signal.T.astype("<f4").tobytes())


def cells(items):
    """A MATLAB cell array of one row."""
    array = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array
