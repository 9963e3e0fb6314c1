"""Progress says what is known, and no more."""

import io
import sys
import threading

import pytest
from support import SMALL_STUDY, command, study_command, write

from evoctl import steps
from evoctl.api import progress
from evoctl.api.progress import Status, showing_progress


def test_an_estimate_comes_when_there_is_one_and_goes_when_it_is_overdue():
    now = 100.0
    status = Status(lambda: now)
    status.start(160, 0, 0)
    status.take_up("slow"), status.take_up("quick"), status.put_down("quick")
    status.advance(158, None)
    now += 65
    assert status.read()[:2] == ("2/160 runs, 0:01:05 elapsed", "Running slow")
    status.advance(100, 200)
    now += 20
    assert status.read()[0] == "60/160 runs, 0:01:25 elapsed, about 0:03:00 left"
    now += 180
    assert "left" not in status.read()[0]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_step_shows_while_it_is_still_under_way(monkeypatch, is_terminal):
    seen = threading.Event()

    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

        def write(self, text):
            if "elapsed" in text and "Solving [b]x (2 of 3)" in text:
                seen.set()
            return len(text)

    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    for name in ("QUIET_SECONDS", "SECONDS_TO_FIRST_LINE", "SECONDS_BETWEEN_LINES"):
        monkeypatch.setattr(progress, name, 0.01)
    with showing_progress():
        for item in steps.stepping(["w", "[b]x", "y"], "Solving"):
            assert item != "[b]x" or seen.wait(100)
    assert steps.current() is None


def test_the_long_commands_say_what_they_are_at(folder, monkeypatch):
    heard, step, take_up = [], steps.step, Status.take_up
    monkeypatch.setattr(steps, "step", lambda *each: heard.append(each[0]) or step(*each))
    monkeypatch.setattr(
        Status, "take_up", lambda s, cell: heard.append(str(cell)) or take_up(s, cell)
    )
    write("s.toml", SMALL_STUDY.partition("[sweep]")[0])
    command("check", "s.toml"), command("exact", "s.toml")
    study_command("s.toml", "--interpreted"), command("report", "results/s")
    expected = {
        "Trying HQEA on p (2 of 2)",
        "Solving p, n = 30",
        "HQEA on p",
        "Drawing distribution",
    }
    assert expected <= {*heard}
