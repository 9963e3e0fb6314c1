"""Runs first in each local worker. It imports little, so that it is in place before a Ctrl-C."""

import os
import signal
import threading
import time


def bind_to(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == parent:  # not so behind a launcher, as in a Windows venv
        threading.Thread(target=watch, daemon=True).start()
