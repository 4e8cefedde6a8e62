"""Delimited text: its lines, their cells, its layout and its rows."""
