"""Writes docs/reference from the docstrings, the commands' parsers and the files under conf/. It imports no torch."""

import re

from manual import ROOT, api, commands, config, public
from manual.markup import page, table

FOLDER = ROOT / "docs/reference"
INTRODUCTION = """\
These pages define what is public: the commands with their flags, the config keys, and the Python names, parameters and
methods that they show. Those keep working in later releases, as do the names that earlier releases documented. Anything
else in the package may change."""


def pages() -> dict[str, str]:
    """The text of each page, by its path in the folder."""
    configs = ", ".join(f"[{title.split()[0].lower()}](config/{name}.md)" for name, title in config.TITLES.items())
    names = [
        (f"[{title}](api/{name}.md)", ", ".join(f"`{path.rpartition('.')[2]}`" for path in public.names_on(name)))
        for name, (title, *_) in public.PAGES.items()
    ]
    blocks = [
        INTRODUCTION,
        f"- [Commands](commands.md)\n- Config keys: {configs}",
        "## Python API",
        table(("Page", "Names"), names),
    ]
    texts = {"README.md": page("Reference", blocks), **commands.pages(), **config.pages(), **api.pages()}
    return {name: _with_links(text, "../" * (name.count("/") + 1)) for name, text in texts.items()}


def _with_links(text: str, docs: str) -> str:
    """Each mention of a page, such as docs/audit.md, as a link. Code blocks stay as they are."""
    return re.sub(
        r"```.*?```|docs/([\w-]+\.md)", lambda at: f"[{at[0]}]({docs}{at[1]})" if at[1] else at[0], text, flags=re.S
    )


def main() -> None:
    written = pages()
    for path in FOLDER.rglob("*.md"):
        if path.relative_to(FOLDER).as_posix() not in written:
            path.unlink()
    for name, text in written.items():
        (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / name).write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    main()
