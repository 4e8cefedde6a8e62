"""What a change means: its cause, its place and its size."""
