"""python -m tests.monitor.store.small_store FOLDER

Writes a configuration and a small store with some of everything, to be kept and opened by later releases:
a baseline, an open alarm, a diagnosis, a pending one, a waiting acknowledgement, and samples not yet judged.
"""

import sys
from pathlib import Path

from monitor.config.file import load_config
from monitor.store import actions
from simulator.records import simulate_record
from tests.monitor.store.desk import Desk

RECORDS = 7
CONFIG = """\
[[beam]]
name = "lab"
length = 1.4
flexural_rigidity = 131.25
mass_per_length = 2.3
sensors = [0.4, 0.8, 1.4]
sample_rate = 256
baseline_records = 3
simulation.record_seconds = 8
simulation.thermometer = true
simulation.damage = [{ position = 0.259, loss = 0.5, from_record = 4 }]
"""


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.toml").write_text(CONFIG)
    config = load_config(folder / "config.toml")
    desk = Desk(config.service.data_dir, config.beam())
    for number in range(RECORDS):
        record = simulate_record(desk.beam, number)
        desk.send(record.samples, record.temperature, last=True)
        if number < RECORDS - 1:
            desk.follow()
        if number < RECORDS - 2:
            desk.diagnose_pending()
    actions.request(desk.store, "lab", "acknowledge", "=SUM(A1) seen")
    desk.store.execute("VACUUM")
    desk.store.close()


if __name__ == "__main__":
    write(Path(sys.argv[1]))
