import signal
import time

import numpy as np
import pytest

from vffcli.monitor import Progress
from vffcli.store.checkpoint import Checkpoint
from vffcli.workflow.running import signals
from vffcli.workflow.running.journal import KeptJournal
from vffcli.workflow.running.signals import Interrupted, handling_signals


class Messages(Progress):
    def __init__(self):
        self.notes, self.warnings = [], []
        self.note, self.warn = self.notes.append, self.warnings.append


class Walk:
    """Three steps of five iterations each, which counts the iterations that it really does."""

    def __init__(self, folder, *, labels="abc", at=None, act=None, urgent=False):
        self.labels, self.at, self.act, self.urgent = labels, at, act, urgent
        self.messages, self.done = Messages(), 0
        checkpoint = Checkpoint(folder / "train-0")
        self.journal = KeptJournal("train", checkpoint.open(), checkpoint, self.messages)

    def run(self):
        x = np.array(0.3)
        with handling_signals():
            for step, label in enumerate(self.labels):
                x = self.journal.recall(label, lambda held, s=step, x=x: self.go(s, x, held))["x"]
        return float(x)

    def go(self, step, x, held):
        state = held or {"x": x, "k": np.array(0)}
        while state["k"] < 5:
            state = {"x": 3.9 * state["x"] * (1 - state["x"]), "k": state["k"] + 1}
            self.done += 1
            if self.done == self.at:
                self.act()
            self.journal.reached(5 * step + int(state["k"]))
            self.journal.hold(state.copy, urgent=self.urgent)
        return state


class CrashError(Exception):
    pass


def crash():
    raise CrashError


@pytest.fixture
def unbroken(tmp_path):
    return Walk(tmp_path / "unbroken").run()


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_loses_no_iteration(tmp_path, unbroken, number, code):
    with pytest.raises(Interrupted) as caught:
        Walk(tmp_path, at=8, act=lambda: signal.raise_signal(number)).run()
    assert caught.value.exit_code == code
    again = Walk(tmp_path)
    assert again.run() == unbroken
    assert again.done == 15 - 8
    assert again.messages.notes == ["resuming train from iteration 8"]


def test_sigusr1_saves_and_goes_on(tmp_path, unbroken):
    walk = Walk(tmp_path, at=8, act=lambda: signal.raise_signal(signal.SIGUSR1))
    assert walk.run() == unbroken
    assert walk.messages.notes == ["checkpoint saved at iteration 8"]
    assert (tmp_path / "train-0.state").exists()


@pytest.mark.parametrize(("urgent", "left"), [(False, 10), (True, 8)])
def test_a_crash_keeps_finished_steps_and_an_urgent_state(tmp_path, unbroken, urgent, left):
    with pytest.raises(CrashError):
        Walk(tmp_path, at=8, act=crash, urgent=urgent).run()
    again = Walk(tmp_path)
    assert (again.run(), again.done) == (unbroken, left)


def test_a_torn_tail_is_reported_and_done_again(tmp_path, unbroken):
    Walk(tmp_path).run()
    steps = tmp_path / "train-0.steps"
    whole = steps.read_bytes()
    steps.write_bytes(whole[:-7])
    again = Walk(tmp_path)
    assert (again.run(), again.done) == (unbroken, 5)
    assert "damaged" in again.messages.warnings[0]
    assert steps.read_bytes() == whole


def test_a_step_with_another_input_drops_the_rest(tmp_path):
    Walk(tmp_path, urgent=True).run()
    again = Walk(tmp_path, labels="aXY")
    again.run()
    assert again.done == 10
    assert "does not fit" in again.messages.warnings[0]


def test_a_step_that_offers_no_state_is_stopped_all_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(signals, "GRACE_SECONDS", 0.01)

    def hang():
        signal.raise_signal(signal.SIGTERM)
        time.sleep(60)
        crash()

    with pytest.raises(Interrupted):
        Walk(tmp_path, at=1, act=hang).run()
