"""Recordings on disk. `replay`, `analyze`, `modes` and `inspect` all come in through here."""
