"""Makes pytest-timeout's limit hold to the end of a test.

By itself it interrupts a test once, and not at all after a failure. The clearing up that follows, such as
the wait for a process at the end of a `with` block, could then take for ever.
"""

import signal

import pytest

AGAIN_SECONDS = 30
SETTINGS = pytest.StashKey()


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer(item, settings):
    item.stash[SETTINGS] = settings
    result = yield
    if settings.method == "signal":
        signal.setitimer(signal.ITIMER_REAL, settings.timeout, min(settings.timeout, AGAIN_SECONDS))
    return result


@pytest.hookimpl(wrapper=True)
def pytest_exception_interact(node):
    result = yield
    if SETTINGS in node.stash:
        node.config.hook.pytest_timeout_set_timer(item=node, settings=node.stash[SETTINGS])
    return result
