"""The normative code cites the specification: a docstring starts with "Clause 4.3."."""

import ast
import re

import pytest
from sample_files import ROOT

FOLDERS = ("buffers", "dsp", "headers", "lossless", "output", "picture", "syntax")
CITATION = re.compile(r"Clause (\d+(?:\.\d+)?)\.(?: |$)")


def clauses():
    pages = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs" / "format").glob("*.md"))
    return set(re.findall(r"^#+ (\d+(?:\.\d+)?) ", pages, re.MULTILINE))


def wrongly_cited(source, known):
    """The functions that cite no known clause, among those that code syntax or claim to cite."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef):
            docstring = ast.get_docstring(node) or ""
            citation = CITATION.match(docstring)
            must_cite = node.name.lstrip("_").startswith("code_") or docstring.startswith("Clause")
            if must_cite and not (citation and citation[1] in known):
                yield node.name


@pytest.mark.parametrize("folder", FOLDERS)
def test_syntax_cites_a_clause_and_every_cited_clause_exists(folder):
    known = clauses()
    paths = list((ROOT / "common" / folder).rglob("*.py"))
    assert paths
    for path in paths:
        assert list(wrongly_cited(path.read_text("utf-8"), known)) == [], path


def test_the_rule_catches_a_missing_and_a_wrong_citation():
    source = (
        'def code_good(): "Clause 4.3. Fine."\n'
        "def _code_silent(): pass\n"
        'def predict(): "Clause 4.99."\n'
    )
    assert list(wrongly_cited(source, clauses())) == ["_code_silent", "predict"]
