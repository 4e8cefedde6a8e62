"""National Instruments' TDMS. A group is a recording."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from sensors.errors import InputError
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.table import Column, Table, array_table, listed, not_a_recording
from sensors.recordings.units import canonical

EPOCH = np.datetime64("1970-01-01")
LEAD_IN_BYTES, BIG_ENDIAN = 28, 1 << 6
SECOND = np.timedelta64(1, "s")


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    log_manager.set_level(logging.ERROR)
    with TdmsFile.open(path) as file:
        groups = {
            group.name: channels
            for group in file.groups()
            if (channels := [c for c in group.channels() if len(c) and c.dtype.kind in "iufM"])
        }
        if not groups:
            raise InputError("it holds no channel of numbers. Export the recording again")
        names = [name for name in groups if options.dataset in (None, name)]
        if len(names) != 1:
            raise InputError(
                f"its groups are {', '.join(map(repr, groups))}. Choose one with {setting('dataset')}"
            )
        channels = groups[names[0]]
        used = {channel.path for channel in channels}
        arrays = [(c[:] - EPOCH) / SECOND if c.dtype.kind == "M" else c for c in channels]
        table = array_table(f"TDMS (group {names[0]!r})", [_column(channel) for channel in channels], arrays)
        unused = [c.path for group in file.groups() for c in group.channels() if c.path not in used]
        if unused:
            table.notes.append(f"left out, as they are in another group or hold no numbers: {listed(unused)}")
        if not _ends_whole(path):
            table.notes.append("its last segment is incomplete, so it may have been cut off")
        yield table


def _ends_whole(path: Path) -> bool:
    """Each segment's lead-in says where the next begins. The library passes over one cut in its metadata."""
    size, place = path.stat().st_size, 0
    with path.open("rb") as file:
        while place + LEAD_IN_BYTES <= size:
            file.seek(place)
            lead_in = file.read(LEAD_IN_BYTES)
            place += LEAD_IN_BYTES + int.from_bytes(
                lead_in[12:20], "big" if lead_in[4] & BIG_ENDIAN else "little"
            )
    return place == size


def _column(channel: Any) -> Column:
    properties = channel.properties
    if channel.dtype.kind == "M":
        return Column(channel.name, kind="datetime")
    if canonical(str(properties.get("wf_xunit_string", ""))) == "hz":
        raise not_a_recording(f"{channel.name!r} runs along frequency")
    step, start = properties.get("wf_increment"), properties.get("wf_start_time", EPOCH)
    start_time = (start - EPOCH) / SECOND + properties.get("wf_start_offset", 0.0)
    return Column(
        channel.name,
        str(properties.get("unit_string") or properties.get("NI_UnitDescription") or ""),
        rate=1 / step if step and step != 1 else None,  # LabVIEW writes 1 where it was told nothing
        rate_rounding=1e-12,
        start_time=float(start_time) if start > EPOCH else None,
    )
