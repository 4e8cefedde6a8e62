"""What a user can say about a file that the file does not: the `[beam.recording]` table."""

import msgspec


class ReadOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    rate: float | None = None  # for a file that states none
