"""``mibci export``."""

import argparse
from pathlib import Path
from typing import Any

from mibci.cli.options.file_settings import output_file
from mibci.cli.options.jobs import add_job_arguments, read_request
from mibci.console import say, warn
from mibci.errors import InputError, check_flag

EXAMPLES = """examples:
  mibci export data=physionet data.root=DIR 'data.subjects=[1]' preprocess.causal=true bundle=decoder.mibci
  mibci export model=eegnet bundle=eegnet.mibci onnx=true

settings, besides those of mibci run:
  bundle=FILE    the file to write
  onnx=true      also write an ONNX graph beside it, ending in .onnx
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_job_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Fit one job's model, and write its bundle."""
    own, overrides = _own_settings(arguments.overrides)
    job, *others = read_request(overrides, arguments.multirun, arguments.config_dir).jobs
    if others:
        raise InputError(
            f"These settings make {len(others) + 1} jobs, and a bundle holds one.\nGive each key one value."
        )
    with_onnx = check_flag("onnx", own.get("onnx", False))
    path = _target(own.get("bundle"))
    onnx_path = path.with_suffix(".onnx")

    from mibci.bundle import save_bundle
    from mibci.bundle.export import fit_bundle, some_windows
    from mibci.experiment.sweep import open_dataset
    from mibci.storage.atomic import write_bytes

    if with_onnx:
        from mibci.bundle.onnx import export as onnx_export

        output_file(str(onnx_path), onnx_path, "a graph that mibci wrote", _is_graph)
        onnx_export.check(job.make_estimator(), job.model)
    dataset = open_dataset(job)
    bundle = fit_bundle(job, warn, dataset)
    save_bundle(bundle, path)
    print(
        f"Wrote {path}: {job.model} on {bundle.provenance['n_trials']} trials of {job.dataset}, for "
        f"{', '.join(bundle.classes)}, from {bundle.seconds:g} s of {len(bundle.channels)} channels."
    )
    for caution in () if bundle.model.subject_level else bundle.cautions:
        say(f"Note: {caution}")
    earlier = onnx_path.is_file() and _is_graph(onnx_path)
    stale = f"{onnx_path} is from an earlier export, and is not this model."
    if not with_onnx:
        if earlier:
            warn(f"{stale} Add onnx=true to replace it.")
        return 0
    try:
        graph = onnx_export.graph(bundle, some_windows(dataset, bundle.model))
    except InputError as error:
        kept = f"{error}\n{path} is written, and works without a graph."
        raise InputError(f"{kept} {stale}" if earlier else kept) from error
    write_bytes(onnx_path, graph)
    print(f"Wrote {onnx_path}: from a preprocessed window to the probabilities of those classes.")
    return 0


def _is_graph(path: Path) -> bool:
    """By two keys of its metadata, each after its tag and length, so that the onnx package is not needed."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return b"\n\x0apreprocess" in content and b"\n\x08networks" in content


def _own_settings(texts: list[str]) -> tuple[dict[str, Any], list[str]]:
    from mibci.cli.options.overrides import parse_override
    from mibci.experiment.config.objects import resolve

    mine = [text for text in texts if text.lstrip("+").partition("=")[0] in ("bundle", "onnx")]
    overrides = [parse_override(text, sweep=False) for text in mine]
    return resolve({item.key: item.values[0].value for item in overrides}), [t for t in texts if t not in mine]


def _target(text: str | None) -> Path:
    from mibci.bundle.file import looks_like_bundle

    if not text:
        raise InputError("bundle must be set.\nAdd bundle=FILE, as in bundle=decoder.mibci.")
    if Path(text).suffix.casefold() == ".onnx":
        raise InputError(
            f"bundle={text} has the ending of the graph that onnx=true writes beside the bundle.\n"
            "Name the bundle itself, as in bundle=decoder.mibci onnx=true."
        )
    return output_file(f"bundle={text}", text, "a bundle", looks_like_bundle)
