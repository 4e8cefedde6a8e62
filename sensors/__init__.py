"""Internal. Frames, transports, devices and recordings. Imports neither scipy nor Panel at start."""
