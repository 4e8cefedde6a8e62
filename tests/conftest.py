import os

# Before numpy loads. On small matrices its threads only spin, and starve the processes under test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.support import broker, shared_data  # noqa: F401
