"""The folders' import rules, and what the package must hold."""

import ast
import functools
import subprocess
import sys
import tomllib
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from sample_files import ROOT

ROWS = [
    "jit",
    "common",
    "decoder encoder media",
    "pipeline",
    "conformance",
    "lab",
    "web",
    "cli",
    "api",
]
MAY_IMPORT = {
    folder: set(" ".join(ROWS[:number]).split())
    for number, row in enumerate(ROWS)
    for folder in row.split()
}


def package_of(path):
    return ".".join(["svmc", *path.relative_to(ROOT).parent.parts]).replace("svmc.api", "svmc")


def our_imports(source, package):
    """The full name of everything of ours that the source imports, even inside functions."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name for name in names if name.split(".")[0] == "svmc")


def trespasses(source, package, allowed):
    return [
        n
        for n in our_imports(source, package)
        if not any(f"{n}.".startswith(f"svmc.{a}.") for a in allowed)
    ]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_only_what_they_may(folder):
    for path in (ROOT / folder).rglob("*.py"):
        allowed = MAY_IMPORT[folder] | {folder}
        if package_of(path).startswith("svmc.conformance.reference"):
            allowed = {"conformance.reference"}
        assert trespasses(path.read_text("utf-8"), package_of(path), allowed) == [], path


@pytest.mark.parametrize(
    "source",
    [
        "from ..encoder.settings import Settings",
        "from .. import encoder",
        "import svmc",
        "def f():\n from svmc.cli import main",
    ],
)
def test_the_rule_catches_each_kind_of_import(source):
    assert trespasses(source, "svmc.decoder", {"common", "decoder"})


def import_graph(sources):
    """Each module's imports of other modules, from their sources by name."""
    return {
        module: {
            found
            for name in our_imports(source, module.rpartition(".")[0])
            for found in (name, name.rpartition(".")[0])
            if found in sources
        }
        for module, source in sources.items()
    }


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle():
    assert not cycle_in(import_graph(all_sources()))


def test_the_rule_sees_imports_that_are_only_for_types():
    sources = {
        "svmc.top.one": "from .other import X",
        "svmc.top.other": "if TYPE_CHECKING:\n from .one import Y",
    }
    assert cycle_in(import_graph(sources))


def parts_graph(modules, package):
    """Imports between the parts of a package: each sub-folder as a whole, and each loose file."""

    def part_of(module):
        inside = module.startswith(f"{package}.")
        return module.removeprefix(f"{package}.").partition(".")[0] if inside else None

    graph = defaultdict(set)
    for module, imported in modules.items():
        if part := part_of(module):
            graph[part] |= {part_of(other) for other in imported} - {part, None}
    return graph


@functools.cache
def all_sources():
    paths = [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]
    return {f"{package_of(path)}.{path.stem}": path.read_text("utf-8") for path in paths}


def test_imports_between_the_parts_of_each_folder_run_one_way():
    modules = import_graph(all_sources())
    packages = {module.rpartition(".")[0] for module in modules}
    cycles = {package: cycle_in(parts_graph(modules, package)) for package in packages}
    assert {package: cycle for package, cycle in cycles.items() if cycle} == {}


def test_the_rule_sees_a_circle_of_folders_whose_modules_make_none():
    modules = import_graph(
        {
            "svmc.top.left.high": "from ..right.middle import x",
            "svmc.top.right.middle": "def f():\n from ..left import low",
            "svmc.top.left.low": "",
        }
    )
    assert not cycle_in(modules)
    assert set(cycle_in(parts_graph(modules, "svmc.top"))) == {"left", "right"}


def test_every_sub_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    present = {package_of(path) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")}
    assert present == set(listed)


def test_help_imports_nothing_heavy():
    script = "import sys; from svmc.cli.main import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "av", "rich", "pygame", "matplotlib"} & set(loaded)
