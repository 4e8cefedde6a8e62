"""How frames travel: ZeroMQ and MQTT, both ways."""
