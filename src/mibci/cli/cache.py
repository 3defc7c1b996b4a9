"""``mibci cache``."""

import argparse

from mibci.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("words", nargs="*", metavar="[clear] [cache=DIR]", help="the action, and another cache folder")
    parser.add_argument("--clear", action="store_true", help="delete what is cached; results are not touched")


def main(arguments: argparse.Namespace) -> int:
    """Print the cache's size, and clear it if asked."""
    from mibci.data.cache import Cache

    folders = [word.removeprefix("cache=") for word in arguments.words if word != "clear"]
    cache = Cache(folders[0] if folders else None)
    if len(folders) > 1 or (folders and not cache.folder.is_dir()):
        raise InputError(f"{' '.join(folders)} is not a folder.\nUse: mibci cache [clear] [cache=DIR]")
    count, size = cache.size()
    clear = arguments.clear or "clear" in arguments.words
    if clear:
        cache.clear()
    print(f"{cache.folder}: {'cleared ' if clear else ''}{count} items, {size / 1e6:,.1f} MB")
    return 0
