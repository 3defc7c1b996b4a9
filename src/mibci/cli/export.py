"""``mibci export``."""

import argparse
from pathlib import Path
from typing import Any

from mibci.cli.jobs import add_job_arguments, read_request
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
    add_job_arguments(parser)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = EXAMPLES


def main(arguments: argparse.Namespace) -> int:
    from mibci.storage.atomic import write_bytes

    own, overrides = _own_settings(arguments.overrides)
    job, *others = read_request(overrides, arguments.multirun, arguments.config_dir).jobs
    if others:
        raise InputError(
            f"These settings make {len(others) + 1} jobs, and a bundle holds one.\nGive each key one value."
        )
    path = _target(own.get("bundle"))

    from mibci.online.bundle import save_bundle
    from mibci.online.export import fit_bundle

    if with_onnx := check_flag("onnx", own.get("onnx", False)):
        from mibci.online import onnx_export

        onnx_export.check(job.make_decoder())
    bundle = fit_bundle(job, warn)
    save_bundle(bundle, path)
    print(
        f"Wrote {path}: {job.model} on {bundle.provenance['n_trials']} trials of {job.dataset}, for "
        f"{', '.join(bundle.classes)}, from {bundle.seconds:g} s of {len(bundle.channels)} channels."
    )
    for caution in () if bundle.model.pooled else bundle.cautions:
        say(f"Note: {caution}")
    if with_onnx:
        write_bytes(path.with_suffix(".onnx"), onnx_export.graph(bundle))
        print(f"Wrote {path.with_suffix('.onnx')}")
    return 0


def _own_settings(texts: list[str]) -> tuple[dict[str, Any], list[str]]:
    from mibci.cli.overrides import parse_override
    from mibci.experiment.config.objects import resolve

    mine = [text for text in texts if text.lstrip("+").partition("=")[0] in ("bundle", "onnx")]
    overrides = [parse_override(text, sweep=False) for text in mine]
    return resolve({item.key: item.values[0].value for item in overrides}), [t for t in texts if t not in mine]


def _target(text: str | None) -> Path:
    """The file to write. It may replace a bundle, but nothing else."""
    import zipfile

    from mibci.online.bundle import MANIFEST
    from mibci.storage.atomic import writable_folder

    if not text:
        raise InputError("bundle must be set.\nAdd bundle=FILE, as in bundle=decoder.mibci.")
    path = Path(text).expanduser()
    if path.is_dir() or path.suffix.casefold() == ".onnx":
        cause = "is a folder" if path.is_dir() else "has the ending that onnx=true gives the graph"
        raise InputError(f"bundle={text} {cause}.\nName a file, as in bundle=decoder.mibci.")
    if (
        path.exists()
        and path.stat().st_size
        and not (zipfile.is_zipfile(path) and zipfile.Path(path, MANIFEST).exists())
    ):
        raise InputError(f"bundle={text} exists, and is not a bundle.\nChoose another name, or remove that file.")
    writable_folder("bundle", path.parent)
    return path
