"""Shows on stderr how a study goes: a bar in a terminal, and now and then a line in a log."""

import contextlib
import datetime
import sys
import time
from collections.abc import Iterator

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

from evoctl.execution.dispatch import Watcher
from evoctl.terminal import console, counted

SECONDS_BETWEEN_LINES = 30


class _Lines(Watcher):
    def start(self, missing: int, stored: int, others: int) -> None:
        self.total, self.last_line = missing, time.monotonic()
        if stored:
            rest = f"making the other {missing:,}" if missing else "nothing to run"
            self.say(f"Reusing {counted(stored, 'stored run')}; {rest}.")
        else:
            self.say(f"Making {counted(missing, 'run')}.")
        if others:
            self.say(f"The store also keeps {counted(others, 'run')} that this study does not use.")

    def advance(self, missing: int, seconds_left: float | None) -> None:
        if time.monotonic() - self.last_line > SECONDS_BETWEEN_LINES:
            self.last_line = time.monotonic()
            self.say(self.status(missing, seconds_left))

    def status(self, missing: int, seconds_left: float | None) -> str:
        left = (
            ""
            if seconds_left is None
            else f", about {datetime.timedelta(seconds=round(min(seconds_left, 1e10)))} left"
        )
        return f"{self.total - missing:,}/{self.total:,} runs{left}"

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class _Bar(_Lines):
    def __init__(self, bar: Progress) -> None:
        self.bar, self.task = bar, bar.add_task("Starting", total=None)

    def start(self, missing: int, stored: int, others: int) -> None:
        super().start(missing, stored, others)
        self.turn_to("Starting; new code is compiled once")

    def advance(self, missing: int, seconds_left: float | None) -> None:
        done = (self.total - missing) / (self.total + 1e-9)  # at 1, the spinner would stop
        self.bar.update(
            self.task, total=1, completed=done, description=self.status(missing, seconds_left)
        )

    def turn_to(self, task: str) -> None:
        self.bar.update(self.task, description=task)


@contextlib.contextmanager
def watcher_for(quiet: bool) -> Iterator[Watcher]:
    screen = console(sys.stderr)
    if quiet or not screen.is_terminal:
        yield Watcher() if quiet else _Lines()
        return
    columns = SpinnerColumn("line"), BarColumn(30), TextColumn("{task.description}")
    with Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        yield _Bar(bar)
