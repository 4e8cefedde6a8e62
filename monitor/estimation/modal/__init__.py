"""From samples to modes: finding them, fitting them, and knowing them again."""
