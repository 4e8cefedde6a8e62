"""The `[service]` table."""

from monitor.config.table import Count, Table


class ServiceConfig(Table, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:5006"
    data_dir: str = "beamwatch-data"  # `load_config` resolves it against the file's folder
    workers: Count | None = None  # default: one a core
