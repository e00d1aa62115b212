"""That the cases are worth comparing. `.ci/run` compares them between two builds."""

import functools

import pytest
from svmc.conformance import fingerprints
from svmc.conformance.fingerprints import CASES, fingerprint
from svmc.conformance.vectors.coverage import features

stream_of = functools.cache(fingerprints.stream_of)


@pytest.mark.parametrize("case", CASES)
def test_a_case_reaches_what_it_is_there_for(case):
    assert CASES[case][-1] in features(stream_of(case))


def test_no_two_cases_come_to_the_same_stream():
    assert len({fingerprint(stream_of(case)) for case in CASES}) == len(CASES)
