"""Sensors that do not speak our frames: printed lines, an existing ZeroMQ PUB socket, and CP-SENS."""
