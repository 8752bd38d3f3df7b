import pytest

from sffcy._base.throttle import Throttle


@pytest.mark.parametrize(
    ("cost", "speed", "wait"),
    [(0.001, 1, 1.0), (0.1, 1, 5.0), (0.1, 0.5, 10.0), (10, 1, 20.0)],
    ids=["cheap", "costly", "busy machine", "capped"],
)
def test_the_wait_follows_the_cost(monkeypatch, cost, speed, wait):
    clock = {"monotonic": 0.0, "thread_time": 0.0}
    for name in clock:
        monkeypatch.setattr(f"time.{name}", lambda name=name: clock[name])
    throttle = Throttle(1.0, 20.0, share=0.02, clock=lambda: speed * clock["monotonic"])
    assert throttle.is_due
    with throttle.spending():
        clock["thread_time"] += cost
    clock["monotonic"] = 0.99 * wait
    assert not throttle.is_due
    clock["monotonic"] = 1.01 * wait
    assert throttle.is_due
