"""One self-contained web page with the findings of several experiments."""

import base64
import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from ..inspection.report import POLICY
from .claims import RULE, Verdict
from .experiment import Experiment, Findings, ResultTable
from .plots import Plot, draw

TITLE = "Five papers, reproduced with SVMC"
GENERATED = (
    "This ran on generated footage, which is not the paper's. The verdicts say how the tool does "
    "on that footage, and neither confirm nor refute the paper."
)
DOTS_PER_INCH = 100
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1100px; margin: 2em auto; padding: 0 1em; }
h2 { margin: 2.5em 0 .3em; border-bottom: 1px solid #d0d7de; }
img { display: block; max-width: 100%; margin: 1.5em 0; }
.table { overflow-x: auto; margin: 1.5em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: bold; white-space: nowrap; padding-bottom: .3em; }
th, td { text-align: right; padding: .15em .6em; border-bottom: 1px solid #eaeef2; }
td { white-space: nowrap; }
th { font-weight: 600; vertical-align: bottom; }
tr > :first-child { text-align: left; padding-left: 0; white-space: normal; }
.notice { background: #fff8c5; padding: .5em .8em; }
.reproduced { color: #116329; font-weight: bold; }
.smaller { color: #9a6700; font-weight: bold; }
.not-reproduced { color: #b42318; font-weight: bold; }
"""
_VERDICT_CLASSES = {verdict.value: verdict.value.replace(" ", "-") for verdict in Verdict}


@dataclass(frozen=True, kw_only=True)
class Section:
    """One paper's part of the page. It is made at once, so that its clips need not be kept."""

    paper: str
    footage: str
    verdicts: Counter[Verdict]
    html: str


def make_section(
    paper: str, experiment: Experiment, findings: Findings, footage: str, *, is_generated: bool
) -> Section:
    parts = [
        f'<h2 id="{paper}">{paper}</h2>',
        f"<p>{escape(experiment.citation)}</p>",
        f"<p><b>Conditions:</b> {escape(experiment.conditions)}.<br>",
        f"<b>Footage:</b> {escape(footage)}.</p>",
    ]
    if is_generated:
        parts.append(f"<p class=notice>{escape(GENERATED)}</p>")
    parts += map(_table, [findings.verdicts, *findings.tables])
    parts += map(_image, findings.plots)
    return Section(
        paper=paper,
        footage="generated" if is_generated else "real",
        verdicts=Counter(claim.verdict for claim in findings.measured_claims),
        html="\n".join(parts),
    )


def overview(sections: Sequence[Section]) -> ResultTable:
    rows = [["Paper", "Footage", *(verdict.value.capitalize() for verdict in Verdict)]]
    for section in sections:
        counts = (str(section.verdicts[verdict]) for verdict in Verdict)
        rows.append([section.paper, section.footage, *counts])
    return ResultTable("Claims, by verdict", rows)


def build_page(sections: Sequence[Section]) -> str:
    links = " · ".join(f'<a href="#{each.paper}">{each.paper}</a>' for each in sections)
    parts = [
        f"<h1>{TITLE}</h1>",
        f"<p>The papers' figures are in brackets beside ours. {escape(RULE)}</p>",
        _table(overview(sections)),
        f"<nav>{links}</nav>",
        *(section.html for section in sections),
    ]
    body = "\n".join(parts)
    return (
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8>"
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name=viewport content="width=device-width, initial-scale=1">'
        f"<title>{TITLE}</title><style>{STYLE}</style></head>\n<body>{body}</body></html>\n"
    )


def _cell(text: str) -> str:
    if text in _VERDICT_CLASSES:
        return f"<td class={_VERDICT_CLASSES[text]}>{text}</td>"
    return f"<td>{escape(text)}</td>"


def _table(table: ResultTable) -> str:
    headings, *rows = table.rows
    lines = ["".join(f"<th>{escape(heading)}</th>" for heading in headings)]
    lines += ("".join(map(_cell, row)) for row in rows)
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f"<div class=table><table><caption>{escape(table.title)}</caption>{body}</table></div>"


def _image(plot: Plot) -> str:
    file = io.BytesIO()
    draw([plot]).savefig(file, format="png", dpi=DOTS_PER_INCH)
    data = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="{escape(plot.title)}" src="data:image/png;base64,{data}">'
