"""``mibci inspect``."""

import argparse
import json
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.cli.options.file_settings import file_settings, output_file
from mibci.console import print_table, say
from mibci.errors import InputError
from mibci.storage.owned import refuse_foreign

if TYPE_CHECKING:
    from mibci.data.datasets import Files
    from mibci.inspection.advice import Advice
    from mibci.inspection.survey import Survey

DEFAULT_PAGE, DEFAULT_TABLE = "inspect.html", "recordings.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("path", metavar="PATH", help="a recording, a folder or a BIDS tree")
    parser.add_argument("settings", nargs="*", metavar="data.KEY=VALUE", help="settings of data=files")
    parser.add_argument("--json", action="store_true", help="print JSON in place of text")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=DEFAULT_PAGE,
        metavar="FILE",
        help=f"write a page of plots (default: {DEFAULT_PAGE}); put it after PATH",
    )
    parser.add_argument(
        "--recordings",
        nargs="?",
        const=DEFAULT_TABLE,
        metavar="FILE",
        help=f"write who is who as a .csv or .xlsx table to correct (default: {DEFAULT_TABLE}); put it after PATH",
    )


def main(arguments: argparse.Namespace) -> int:
    """Describe the recordings, and suggest settings for them."""
    from mibci.inspection.advice import advise, use_table
    from mibci.inspection.description import as_json
    from mibci.inspection.public import with_public_set
    from mibci.inspection.survey import survey

    settings = list(arguments.settings)
    page = _output("--plot", arguments.plot, DEFAULT_PAGE, (".html", ".htm"), settings)
    table = _output("--recordings", arguments.recordings, DEFAULT_TABLE, (".csv", ".xlsx"), settings)
    if table and table.exists():
        raise InputError(f"{table} exists, and may hold your corrections.\nChoose another name, or remove that file.")
    if page:
        refuse_foreign(page, "inspect", rb": recordings</title>")
    source = _source(arguments.path, settings)
    try:
        found = survey(source)
    except InputError as error:
        raise with_public_set(error, source) from error
    advice = advise(found) if found.recordings else None
    if table and advice:
        from mibci.inspection.table import write_table

        write_table(found, advice, table)
        use_table(advice, table)
        say(f"Wrote {table}")
    if arguments.json:
        print(json.dumps(as_json(found, advice), indent=1))
    if advice is None:
        raise InputError("\n".join(message for _, message in found.unreadable))
    if page:
        from mibci.inspection.page import write_page

        write_page(found, advice, page)
        say(f"Wrote {page}")
    if not arguments.json:
        _print(found, advice)
    return 0


def _output(flag: str, text: str | None, default: str, endings: tuple[str, ...], settings: list[str]) -> Path | None:
    """The file that a flag asks for. A setting that follows the flag is added to ``settings``."""
    if text is None:
        return None
    if text.lstrip("+").startswith("data.") and "=" in text:
        settings.append(text)
        text = default
    path = Path(text).expanduser()
    if path.is_dir() or not path.suffix:
        path /= default
    if path.suffix.casefold() not in endings:
        raise InputError(f"{flag} {text} does not end in {' or '.join(endings)}.\nName the file, or a folder for it.")
    return output_file(f"{flag} {text}", path, "that kind of file", lambda _: True)


def _source(path: str, texts: Sequence[str]) -> "Files":
    from mibci.data.datasets import Files

    if not Path(path).expanduser().exists():
        raise InputError(f"{path} does not exist.\nGive a recording, or a folder of them.")
    if second := next((text for text in texts if "=" not in text), None):
        raise InputError(f"{second} is a second path.\nGive one file, or the folder that holds them all.")
    known = [item.name for item in fields(Files) if item.init and item.name != "root"]
    return Files(root=path, **file_settings(texts, known))


def _print(found: "Survey", advice: "Advice") -> None:
    from mibci.inspection import description
    from mibci.inspection.advice import CONFIG_NAME, as_command, as_yaml, yaml_command

    wrapper = textwrap.TextWrapper(118, "  ", "    ", break_long_words=False, break_on_hyphens=False)
    print_table(description.HEADER, description.table_rows(found))
    for title, lines in (description.sections(found) | {"Before you run": advice.remarks}).items():
        if lines:
            print("", title, *map(wrapper.fill, lines), sep="\n")
    print(f"\n# To keep the settings, save this as conf/data/{CONFIG_NAME}.yaml")
    print(f"# and use: {yaml_command(advice)}\n{as_yaml(advice)}")
    print(f"# Or, with no file:\n{as_command(advice)}")
