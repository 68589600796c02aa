"""The quick set. `python -m tests.simulation` runs any number of seeds."""

import logging
from collections import Counter

import pytest

from gateway.service.timer_gate import TimerGate
from gateway.service.writer import Writer
from gateway.store.store import Store
from tests.simulation import faults, script
from tests.simulation.world import simulate

SEEDS = range(20)


@pytest.fixture(autouse=True)
def _quiet(caplog):
    caplog.set_level(logging.CRITICAL, "gateway")


def test_the_model_agrees_whatever_goes_wrong():
    worlds = [simulate(seed) for seed in SEEDS]
    assert set(sum((world.faults.happened for world in worlds), Counter())) == set(faults.KINDS)
    assert {day.plot for world in worlds for day in world.days} == set(script.PLOTS)
    assert {bool(at) for world in worlds for at in world.record.held.values()} == {True, False}


def test_banks_are_given_time_when_our_requests_go_out_late():
    """In this seed no debt grows after the previews, so only our downtime earns them the time."""
    world = simulate(236)
    assert world.days[1].plot == script.DOWN_BEFORE_REQUESTS
    assert world.record.sent_once("LDL0024")


def test_a_seed_always_plays_out_the_same_way():
    first, second = (simulate(1).record for _ in "12")
    assert (first.into, first.out) == (second.into, second.out)


@pytest.mark.parametrize(
    "step", ["inside a transaction", "after a transaction", "before publishing", "after publishing"]
)
def test_a_kill_in_every_stage_never_pays_twice(step):
    plots = (script.LATE, script.DEFAULT)
    world = simulate(2, plots=plots, at_random=False, crash_in_each_stage=step)
    assert world.faults.happened[f"crash {step}"] >= 10
    assert world.record.sent_once("LDL0005") and world.record.sent_once("usd_payment")


@pytest.mark.parametrize(
    "plots",
    [(script.DOWN_AFTER_REQUESTS, script.DOWN_OVERNIGHT), (script.STALLED, script.LOST_DAY)],
)
def test_missed_stages_run_once_and_nobody_is_late_whose_payment_waited(plots):
    assert simulate(3, plots=plots, at_random=False).record.queued_once("LDL0004R2")


@pytest.mark.parametrize(
    ("owner", "name", "mistake"),
    [
        (TimerGate, "moment", lambda self, now, overdue: (now, True)),
        (Store, "unsent", lambda self: []),
        (Writer, "forget", lambda self: None),
    ],
    ids=["timers do not wait", "a restart drops the outbox", "memory outlives a failed commit"],
)
def test_a_planted_mistake_is_caught(monkeypatch, owner, name, mistake):
    monkeypatch.setattr(owner, name, mistake)
    with pytest.raises(AssertionError):
        for seed in SEEDS:
            simulate(seed)
