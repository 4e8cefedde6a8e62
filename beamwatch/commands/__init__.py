"""Internal. One command a file, and what they share: `options`, `reading_flags`, `printing` and `terminal`.

`--help` loads every command, so each imports numpy, rich and all else that is slow only when it runs.
"""
