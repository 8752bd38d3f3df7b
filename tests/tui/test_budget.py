import pytest

from sffcy_tui._sources.budget import Budget


@pytest.mark.parametrize(
    ("cost", "speed", "wait"),
    [(0.001, 1, 1.0), (0.1, 1, 5.0), (0.1, 0.5, 10.0), (10, 1, 20.0)],
    ids=["cheap", "costly", "busy machine", "capped"],
)
def test_the_wait_follows_the_cost(monkeypatch, cost, speed, wait):
    clock = {"monotonic": 0.0, "thread_time": 0.0}
    for name in clock:
        monkeypatch.setattr(f"time.{name}", lambda name=name: clock[name])
    budget = Budget(0.02, lambda: speed * clock["monotonic"], least=1.0, most=20.0)
    assert budget.is_due
    with budget.spending():
        clock["thread_time"] += cost
    clock["monotonic"] = 0.99 * wait
    assert not budget.is_due
    clock["monotonic"] = 1.01 * wait
    assert budget.is_due
