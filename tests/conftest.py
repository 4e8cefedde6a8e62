import os
import signal

# Before numpy loads. On small matrices its threads only spin, and starve the processes under test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell starts `make test &` with Ctrl-C ignored, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

from tests.support import broker, shared_data  # noqa: E402, F401

pytest_plugins = ["tests.time_limits"]
