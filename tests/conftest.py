from tests.support import broker, shared_data  # noqa: F401
