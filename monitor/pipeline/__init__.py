"""The core: samples in, verdicts out. It is synchronous, does no I/O and reads no clock."""
