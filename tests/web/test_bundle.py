"""Joining ES modules into one script."""

import shutil
import subprocess

import pytest
from svmc.web.bundle import bundle


def bundled(folder, generated=None, **sources):
    for name, source in sources.items():
        (folder / f"{name}.js").write_text(source + "\n")
    return bundle("main.js", generated, folder)


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node")
def test_each_module_runs_once_in_a_scope_of_its_own(tmp_path):
    script = bundled(
        tmp_path,
        {"made.js": "export const made = 5;\n"},
        main='import {\n  twice as double,\n} from "./a.js";\nimport { made } from "./made.js";\n'
        'import { Box } from "./b.js";\nimport { sep } from "node:path";\n'
        "const own = 1;\nconsole.log(double(made), Box.own, own, sep.length);",
        a='import { Box } from "./b.js";\n/**\n * Dropped.\n */\n'
        "export function twice(x) { return Box.own * /** Kept. */ (x); }",
        b='const own = 2;\nconsole.log("b");\n// Dropped.\nexport class Box { static own = own; }',
    )
    assert "Dropped" not in script
    (tmp_path / "all.mjs").write_text(script)
    assert subprocess.check_output(["node", tmp_path / "all.mjs"], text=True) == "b\n10 2 1 1\n"


@pytest.mark.parametrize(
    ("source", "message"),
    [("export default 1;", "cannot be bundled"), ('import { a } from "./main.js";', "itself")],
)
def test_what_it_cannot_join_is_refused(tmp_path, source, message):
    with pytest.raises(ValueError, match=message):
        bundled(tmp_path, main=source)
