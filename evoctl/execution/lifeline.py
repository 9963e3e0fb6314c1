"""Runs first in each local worker. It imports little, so that it is in place before a Ctrl-C."""

import os
import signal
import threading
import time


def bind_to(parent: int, _generation: object) -> None:
    """Leave Ctrl-C to the parent, and never outlive it, even if it is killed.

    joblib starts new workers if the arguments differ from last time: that is the second's use.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.getppid() == parent:  # not so behind a launcher, as in a Windows venv
        threading.Thread(target=watch, daemon=True).start()
