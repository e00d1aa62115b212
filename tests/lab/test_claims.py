"""The verdict on a paper's claim follows from the two figures."""

from math import nan

import pytest
from svmc.lab.papers.claims import Claim
from svmc.lab.papers.experiment import Findings


@pytest.mark.parametrize(
    ("ours", "theirs", "is_cost", "verdict"),
    [
        (12, 10, False, "reproduced"),
        (8, 10, False, "reproduced"),
        (7.9, 10, False, "smaller"),
        (0.9, 10, False, "not reproduced"),
        (-5, 10, False, "not reproduced"),
        (-25, -30, False, "reproduced"),
        (25, -30, False, "not reproduced"),
        (-1, 2, True, "reproduced"),
        (2.5, 2, True, "reproduced"),
        (3, 2, True, "smaller"),
        (4.1, 2, True, "not reproduced"),
        (0.1, None, False, "reproduced"),
        (0, None, False, "not reproduced"),
    ],
)
def test_the_verdict(ours, theirs, is_cost, verdict):
    assert Claim("", ours, theirs, is_cost=is_cost).verdict.value == verdict


def test_what_was_not_measured_gets_no_verdict():
    findings = Findings([], [], [Claim("absent", nan, 1), Claim("saves, %", 5, 10)])
    assert findings.verdicts.rows[1:] == [["saves, %", "5.0", "10.0", "smaller"]]
