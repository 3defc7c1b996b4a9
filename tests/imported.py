"""Undoes the import of a user's code, so that the next test can have other code of the same name."""

import sys


def forget_modules(folder):
    # Asked for an attribute, a lazy module would import it.
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())}
    theirs = {name for name, file in files.items() if str(file).startswith(str(folder))}
    for name in files:
        if name in theirs or name.partition(".")[0] in theirs:  # A subpackage without __init__.py has no file.
            del sys.modules[name]
