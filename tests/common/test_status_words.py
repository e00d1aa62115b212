from svmc.common.status import FaultRecord, Status
from svmc.common.status_words import error_for, words_for


def test_each_status_has_words_of_its_own():
    words = [words_for(status) for status in (*Status, 99, 999)]
    assert len(set(words)) == len(words)


def test_an_error_with_no_more_to_say_has_the_fixed_words():
    for status in (Status.BAD_CHECK, Status.NO_END, Status.OUT_OF_MEMORY):
        assert str(error_for(FaultRecord(status=status))) == words_for(status)
