"""Joins our ES modules into one script, since a page from `file://` cannot import any.

It needs no Node, and so knows only the forms that web/js/ uses: `import { a, b } from "..."`, and
`export` before a function, class or const.
"""

import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

SOURCES = Path(__file__).parent / "js"

_IMPORT = re.compile(r'^import \{([^}]*)\} from "([^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function\*?|class|const) (\w+))", re.MULTILINE)
_OTHER_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)
_COMMENT_LINES = re.compile(r"^ *(?://.*|/\*(?:[^*]|\*(?!/))*\*/)\n", re.MULTILINE)


def bundle(entry: str, generated: Mapping[str, str] | None = None, root: Path = SOURCES) -> str:
    """`entry` and all that it imports. Paths count from `root`; `generated` has sources by path."""
    joiner = _Joiner(root, generated or {})
    joiner.add(entry)
    modules = "".join(joiner.modules)
    return "".join(joiner.node_imports) + f'(() => {{\n"use strict";\n{modules}}})();\n'


class _Joiner:
    """Each module becomes a function that returns its exports, after those that it imports."""

    def __init__(self, root: Path, generated: Mapping[str, str]) -> None:
        self.modules: list[str] = []
        self.node_imports: dict[str, None] = {}  # in order, and each once
        self._root = root
        self._generated = generated
        self._added: dict[str, bool] = {}  # False while its imports are being added

    def add(self, path: str) -> str:
        """Returns the variable that holds the module's exports."""
        variable = "$" + re.sub(r"\W", "_", path)
        if path in self._added:
            if not self._added[path]:
                raise ValueError(f"{path} imports itself, through other modules")
            return variable
        self._added[path] = False
        source = self._generated.get(path) or self._read(path)
        source = _IMPORT.sub(lambda found: self._import(path, *found.groups()), source)
        exports = ", ".join(found[2] for found in _EXPORT.finditer(source))
        source = _EXPORT.sub(r"\1", source)
        if other := _OTHER_FORM.search(source):
            raise ValueError(f"{path} has a form that cannot be bundled: {other[0]}")
        self.modules.append(
            f"const {variable} = (() => {{\n{source}return {{ {exports} }};\n}})();\n"
        )
        self._added[path] = True
        return variable

    def _read(self, path: str) -> str:
        return _COMMENT_LINES.sub("", (self._root / path).read_text("utf-8"))

    def _import(self, importer: str, names: str, target: str) -> str:
        if target.startswith("node:"):
            variable = "$" + re.sub(r"\W", "_", target)
            self.node_imports[f'import * as {variable} from "{target}";\n'] = None
        else:
            variable = self.add(posixpath.normpath(f"{importer}/../{target}"))
        return f"const {{{names.replace(' as ', ': ')}}} = {variable};\n"
