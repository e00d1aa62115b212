import pytest
from svmc.conformance.fingerprints import CASES, stream_of
from svmc.conformance.vectors.coverage import features


@pytest.mark.parametrize("case", CASES)
def test_a_case_reaches_what_it_is_there_for(case):
    assert CASES[case][-1] in features(stream_of(case))
