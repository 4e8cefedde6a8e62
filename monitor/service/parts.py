"""What the service's tasks share."""

from dataclasses import dataclass

from monitor.config.service import ServiceConfig
from monitor.service.health import Health
from monitor.service.metrics import Metrics
from monitor.service.workers.pool import Workers
from monitor.service.writer import Writer


@dataclass(frozen=True)
class Parts:
    config: ServiceConfig
    store: Writer
    workers: Workers
    health: Health
    metrics: Metrics
