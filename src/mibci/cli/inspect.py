"""``mibci inspect``."""

import argparse
import json
import textwrap
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibci.console import print_table, say
from mibci.errors import InputError, nearest

if TYPE_CHECKING:
    from mibci.data.datasets import Files
    from mibci.inspection.advice import Advice
    from mibci.inspection.survey import Survey

DEFAULT_PAGE = "inspect.html"


def configure(parser: argparse.ArgumentParser) -> None:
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


def main(arguments: argparse.Namespace) -> int:
    from mibci.inspection.advice import advise
    from mibci.inspection.description import as_json
    from mibci.inspection.survey import survey

    page, settings = arguments.plot, arguments.settings
    if page and page.lstrip("+").startswith("data.") and "=" in page:  # A setting that follows --plot.
        page, settings = DEFAULT_PAGE, [*settings, page]
    page = page and _page_path(page)
    found = survey(_source(arguments.path, settings))
    advice = advise(found) if found.recordings else None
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


def _page_path(text: str) -> Path:
    path = Path(text).expanduser()
    if path.is_dir() or not path.suffix:
        path /= DEFAULT_PAGE
    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--plot {text} does not end in .html.\nName the page to write, or a folder for it.")
    return path


def _source(path: str, texts: Sequence[str]) -> "Files":
    from mibci.cli.overrides import parse_override
    from mibci.data.datasets import Files
    from mibci.experiment.config.objects import resolve

    if not Path(path).expanduser().exists():
        raise InputError(f"{path} does not exist.\nGive a recording, or a folder of them.")
    known = [f"data.{item.name}" for item in fields(Files) if item.init and item.name != "root"]
    settings: dict[str, Any] = {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"{text} is a second path.\nGive one file, or the folder that holds them all.")
        override = parse_override(text, sweep=False)
        if override.key not in known:
            raise InputError(f"{override.key} is not a setting of data=files.{nearest(override.key, known)}")
        settings[override.key.removeprefix("data.")] = override.values[0].value
    return Files(root=path, **resolve(settings))


def _print(found: "Survey", advice: "Advice") -> None:
    from mibci.inspection import description, recipe

    print_table(description.HEADER, description.table_rows(found))
    for title, lines in (description.sections(found) | {"Before you run": advice.remarks}).items():
        wrapped = [
            textwrap.fill(
                line, 118, initial_indent="  ", subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
            )
            for line in lines
        ]
        if lines:
            print("", title, *wrapped, sep="\n")
    print(f"\n# To keep the settings, save this as conf/data/{recipe.CONFIG_NAME}.yaml")
    print(f"# and use: {recipe.yaml_command(advice)}\n{recipe.as_yaml(advice)}")
    print(f"# Or, with no file:\n{recipe.as_command(advice)}")
