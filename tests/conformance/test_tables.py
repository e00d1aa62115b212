import inspect
import re

from svmc.common.lossless.state import SliceContexts
from svmc.common.syntax.coder import Element
from svmc.conformance import tables

STALE = "run `python -m svmc.conformance.tables`; after a release, a change breaks old streams"


def clauses():
    pages = tables.PAGE.parent.glob("*.md")
    return "".join(page.read_text() for page in pages if page != tables.PAGE)


def test_the_data_file_and_its_page_are_current():
    current = tables.DATA_FILE.read_text() == tables.data_text()
    assert current and tables.PAGE.read_text() == tables.page_text(), STALE


def test_the_clauses_use_every_table_context_group_and_element():
    text, known = clauses(), tables.tables()
    of_slices = inspect.get_annotations(SliceContexts)
    assert set(re.findall(r"contexts\.(\w+)", text)) == {*known["CONTEXT_COUNTS"], *of_slices}
    assert not [name for name in [*known, *Element.__members__] if name not in text]
