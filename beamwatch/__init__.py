"""Beamwatch's Python API."""
