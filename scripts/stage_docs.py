"""Copies docs/ to build/docs, in the form from which Zensical builds the site.

A link that leaves docs/, such as one to ``../examples/lab``, gets a page that shows that file or folder. A link to
something that does not exist is left as it is, so that Zensical reports it. A notebook becomes a page with its output.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from manual import ROOT
from nbconvert import MarkdownExporter

IMAGES = (".png", ".jpg", ".svg")
# A folder's page shows the content of its files if together they are no longer than this.
MOST_BYTES = 100_000
# Code comes first, so that what looks like a link inside it is passed over.
LINK = re.compile(r"(?P<fence>`+).+?(?P=fence)|\]\((?P<path>[^()\s#:]+)(?P<anchor>#[^()\s]*)?\)", re.S)
UNSEARCHED = "---\nsearch: {exclude: true}\n---\n\n"


class Stage:
    """The site's sources, which are made from the repository in ``root``."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.docs, self.out = self.root / "docs", self.root / "build/docs"
        self._added: set[Path] = set()

    def fill(self) -> None:
        shutil.rmtree(self.out, ignore_errors=True)
        shutil.copytree(self.docs, self.out, ignore=shutil.ignore_patterns(".*"))
        for page in self.docs.rglob("*.md"):
            self._write(self._place(page), page.read_text("utf-8"), page.parent)
        for notebook in self.docs.rglob("[!.]*/*.ipynb"):
            text, made = MarkdownExporter().from_filename(str(notebook), {"unique_key": notebook.stem})
            text = text.replace('<table border="1" class="dataframe">', "<table>")  # The theme skips a classed table.
            self._write(self._place(notebook), text, notebook.parent)
            for name, image in made["outputs"].items():
                self._place(notebook).with_name(name).write_bytes(image)

    def nav_problems(self) -> list[str]:
        """Zensical does not check the navigation, where a page that is left out could never be reached."""
        listed = set(_leaves(yaml.safe_load((self.root / "mkdocs.yml").read_text("utf-8"))["nav"]))
        staged = {path.relative_to(self.out).as_posix() for path in self.out.rglob("*.md")}
        pages = {name for name in staged if not name.startswith("repository/")}
        return [
            *(f"docs/{name} is not in the nav of mkdocs.yml." for name in sorted(pages - listed)),
            *(f"The nav of mkdocs.yml lists {name}, which is not in docs/." for name in sorted(listed - pages)),
        ]

    def _place(self, target: Path) -> Path:
        """Where a file or folder lies on the stage. One from outside docs/ is put there."""
        if target.is_relative_to(self.docs):
            place = self.out / target.relative_to(self.docs)
            return place.with_suffix(".md") if place.suffix == ".ipynb" else place
        name = f"repository/{target.relative_to(self.root).as_posix()}".replace("/.", "/dot.")  # Else it is hidden.
        place = self.out / (name if target.suffix in (".md", *IMAGES) else f"{name}.md")
        if target not in self._added:
            self._added.add(target)
            place.parent.mkdir(parents=True, exist_ok=True)
            if target.suffix in IMAGES:
                shutil.copy(target, place)
            else:
                self._write(place, UNSEARCHED + self._page_of(target), target if target.is_dir() else target.parent)
        return place

    def _write(self, place: Path, text: str, folder: Path) -> None:
        """Write Markdown whose links start from ``folder`` in the repository."""

        def moved(link: re.Match[str]) -> str:
            target = (folder / (link["path"] or "")).resolve()
            if not (link["path"] and target.exists() and self.root in target.parents):
                return link[0]
            return f"]({Path(os.path.relpath(self._place(target), place.parent)).as_posix()}{link['anchor'] or ''})"

        place.write_text(_with_plain_pipes(LINK.sub(moved, text)), "utf-8")

    def _page_of(self, target: Path) -> str:
        title = f"# {target.relative_to(self.root).as_posix()}"
        if target.is_file():
            return target.read_text("utf-8") if target.suffix == ".md" else f"{title}\n\n{_code(target)}"
        readme = target / "README.md"
        return "\n\n".join([readme.read_text("utf-8") if readme.exists() else title, *_listing(target)])


def _leaves(nav: Any) -> Iterator[str]:
    if isinstance(nav, str):
        yield nav
    else:
        for item in nav.values() if isinstance(nav, dict) else nav:
            yield from _leaves(item)


def _with_plain_pipes(text: str) -> str:
    """In a table, GitHub needs a backslash before a pipe even in code, where the site would show it."""

    def in_row(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]+`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", in_row, text, flags=re.M)


def _listing(folder: Path) -> Iterator[str]:
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
    if sum(path.stat().st_size for path in paths) > MOST_BYTES:
        yield "\n".join(f"- `{path.relative_to(folder).as_posix()}`" for path in paths)
        return
    for path in (path for path in paths if path != folder / "README.md"):
        yield f"## `{path.relative_to(folder).as_posix()}`\n\n{_code(path)}"


def _code(path: Path) -> str:
    try:
        return f"````{path.suffix[1:] or 'text'}\n{path.read_text('utf-8').rstrip()}\n````"
    except UnicodeDecodeError:
        return "This file is not text."


if __name__ == "__main__":
    stage = Stage(ROOT)
    stage.fill()
    sys.exit("\n".join(stage.nav_problems()) or None)
