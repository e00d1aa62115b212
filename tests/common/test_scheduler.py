import threading

import numpy as np
import pytest
from svmc.common.runtime.scheduler import Scheduler, ThreadTask, run_alone


def test_one_thread_runs_the_most_urgent_ready_task_first():
    scheduler, order = Scheduler(1), []
    late = scheduler.submit(lambda: order.append("late"), 5)
    scheduler.submit(lambda: order.append("urgent, but after late"), 0, [late])
    scheduler.submit(lambda: order.append("early"), 1)
    scheduler.wait(scheduler.submit(lambda: order.append("as late, but newer"), 5))
    assert order == ["early", "late", "urgent, but after late", "as late, but newer"]


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_task_runs_once_and_after_those_it_needs(threads):
    rng, scheduler, tasks, order = np.random.default_rng(0), Scheduler(threads), [], []
    for number in range(300):
        after = [tasks[index] for index in rng.integers(0, number or 1, min(number, 3))]

        def work(number=number, after=after):
            order.append(number)
            return all(task.done for task in after)

        tasks.append(scheduler.submit(work, rng.random(), after))
    assert all([scheduler.wait(task) for task in tasks])
    assert sorted(order) == list(range(300))
    scheduler.close()


def test_two_threads_work_at_once_and_end_on_close():
    before, meeting = threading.active_count(), threading.Barrier(2, timeout=60)
    scheduler = Scheduler(2)
    tasks = [scheduler.submit(meeting.wait, 0) for _ in range(2)]
    assert sorted(map(scheduler.wait, tasks)) == [0, 1]
    scheduler.close()
    assert threading.active_count() <= before


@pytest.mark.parametrize("threads", [1, 3])
def test_a_failure_is_raised_by_wait_and_stops_what_follows(threads):
    scheduler, ran = Scheduler(threads), []
    following = scheduler.submit(lambda: ran.append(1), 0, [scheduler.submit(lambda: 1 / 0, 0)])
    with pytest.raises(ZeroDivisionError):
        scheduler.wait(following)
    scheduler.close()
    assert not ran


def shared_sum(numbers):
    """Halves itself, so parts have parts of their own."""
    if len(numbers) == 1:
        return numbers[0]
    halves = [
        ThreadTask(lambda half=half: shared_sum(half)) for half in (numbers[::2], numbers[1::2])
    ]
    both = ThreadTask(lambda: sum(half.result for half in halves), halves)
    yield [*halves, both]
    yield []
    return both.result


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_task_goes_on_when_its_parts_are_done(threads):
    scheduler = Scheduler(threads)
    whole = scheduler.submit(lambda: shared_sum(range(100)), 0)
    assert scheduler.wait(scheduler.submit(lambda: whole.result, -1, [whole])) == 4950
    assert run_alone(shared_sum(range(100))) == 4950
    scheduler.close()


def test_parts_run_at_once():
    meeting, scheduler = threading.Barrier(3, timeout=60), Scheduler(3)

    def meet():
        parts = [ThreadTask(meeting.wait) for _ in range(3)]
        yield parts
        return sorted(part.result for part in parts)

    assert scheduler.wait(scheduler.submit(meet, 0)) == [0, 1, 2]
    scheduler.close()
