"""``mibci pack``."""

import argparse
from pathlib import Path

EXAMPLES = """examples:
  mibci pack OUT                     # writes OUT/study.zip
  mibci pack OUT OTHER --out supplement.zip

The pack holds the runs' settings, your config files and code, the versions, the predictions, and the commands that
repeat them. It holds no EEG, no fitted model and no absolute path. mibci verify checks a rerun against it.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder, or the folder of one run")
    parser.add_argument("--out", metavar="ZIP", help="the file to write (default: study.zip in the first study)")
    parser.add_argument(
        "-cd",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="where a config folder that has moved is",
    )


def main(arguments: argparse.Namespace) -> int:
    """Write the pack."""
    from mibci.cli.options.file_settings import output_file
    from mibci.experiment.pack.checking import is_pack
    from mibci.experiment.pack.writing import pack_bytes
    from mibci.results.run import find_runs
    from mibci.storage.atomic import write_bytes
    from mibci.wording import count

    runs = find_runs(arguments.studies)
    target = arguments.out or str(Path(arguments.studies[0], "study.zip"))
    path = output_file(f"--out {target}" if arguments.out else target, target, "a pack", is_pack)
    write_bytes(path, content := pack_bytes(runs, arguments.config_dir))
    n_runs = len({run.folder.name for run in runs})
    print(f"Wrote {path} ({len(content) / 1e6:.2f} MB), with {count(n_runs, 'run')} and a README.md.")
    print("It names your subjects, and has each trial's true and predicted class. See that you may share those.")
    return 0
