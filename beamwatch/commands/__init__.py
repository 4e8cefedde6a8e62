"""Internal. One command a file; each imports what is slow only when it runs."""
