"""Taking the paths of one machine out of whatever goes into a pack."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

_PART = r"[\w.@+~-]*[\w@+~-]"
_START = rf"(?:~/|[A-Za-z]:[\\/]+|\\\\+(?=[\w.-]{{3,}}\\)|/(?={_PART}/\w))"
# After a letter, a digit or a bracket, a slash divides. After a colon and another slash, it is part of an address.
_ABSOLUTE = re.compile(rf"(?:(?<=file://)|(?<![\w./\\~)\]}}*>])(?!(?<=:)//)){_START}{_PART}(?:[\\/]+{_PART})*")
# In Python, only text in quotes or a comment can be a path.
_IN_CODE = re.compile(r"""("{3}|'{3})[\s\S]*?\1|"[^"\n]*"|'[^'\n]*'|#(?!!).*""")
_GROUP = re.compile(r"((?<![\w/:])/[\w/]+(?:@[\w.]*)?(?=: )|(?<![\w/:])/(?:model|hydra)/[\w/]+(?![\w/.]))")
_WHOLE = re.compile(rf"{_START}[^\n]+")
# Names of the user's that may look like paths, and are matched to the predictions.
_NAMES = ("classes", "channels", "events", "folds", "subjects")


class Placeholders:
    """Relative paths that stand for the absolute ones of a study.

    Attributes
    ----------
    others : set of str
        The placeholders of those paths that were met without being known.
    """

    def __init__(self) -> None:
        self._known: dict[str, str] = {}
        self.others: set[str] = set()

    def add(self, path: str | Path, placeholder: str) -> None:
        """Have ``placeholder`` stand for a path however it is spelt, unless another already does."""
        full = Path(path).expanduser()
        for spelling in (str(path).rstrip("/\\"), str(full.absolute()), str(full.resolve())):
            if len(spelling) > 1 and (Path(spelling).is_absolute() or _WHOLE.fullmatch(spelling)):
                self._known.setdefault(spelling, placeholder)

    def _other(self, path: str) -> str:
        name = f"files/{PureWindowsPath(path).name}"
        self.others.add(name)
        return name

    def text(self, text: str) -> str:
        """Free text without absolute paths."""
        for path in sorted(self._known, key=len, reverse=True):
            if path in text:
                pattern = rf"(?:(?<=file://)|(?<![\w./~-])){re.escape(path)}(?![\w-]|\.\w)"
                text = re.sub(pattern, self._known[path].replace("\\", r"\\"), text)
        return _ABSOLUTE.sub(lambda match: self._other(match[0]), text)

    def code(self, source: str) -> str:
        """The same for Python, whose expressions are left as they are."""
        return _IN_CODE.sub(lambda match: self.text(match[0]), source)

    def config(self, source: str) -> str:
        """The same for a YAML file, in whose defaults list a config group starts with a slash too."""
        return "".join(part if n % 2 else self.text(part) for n, part in enumerate(_GROUP.split(source)))

    def tree(self, node: Any) -> Any:
        """The same for settings. A value that is a path may have spaces in it."""
        if isinstance(node, dict):
            return {key: value if key in _NAMES else self.tree(value) for key, value in node.items()}
        if isinstance(node, list):
            return list(map(self.tree, node))
        return self.text(node) if isinstance(node, str) else node

    def learn(self, node: Any) -> None:
        """Note each value of a config that is an absolute path, which free text cannot show if it has spaces."""
        if isinstance(node, dict | list):
            for value in [x for key, x in node.items() if key not in _NAMES] if isinstance(node, dict) else node:
                self.learn(value)
        elif isinstance(node, str) and _WHOLE.fullmatch(node) and not self._is_known(node):
            self.add(node, self._other(node))

    def _is_known(self, path: str) -> bool:
        return any(path == known or path.startswith((f"{known}/", f"{known}\\")) for known in self._known)
