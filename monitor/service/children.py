"""Child processes that leave Ctrl-C to the monitor, and end with it even when it is killed."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess


def start_child(name: str, target: Callable[..., None], *args: object) -> BaseProcess:
    child = multiprocessing.get_context("spawn").Process(
        target=_run, args=(target, *args), name=name, daemon=True
    )
    if not hasattr(signal, "pthread_sigmask"):
        child.start()
        return child
    resource_tracker.ensure_running()  # now, because starting it unblocks the signal
    # The child inherits the block, so Ctrl-C cannot reach it while it is still importing.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        child.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return child


def _run(target: Callable[..., None], *args: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    target(*args)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
