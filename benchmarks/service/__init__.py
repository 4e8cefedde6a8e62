"""The running service, with real processes and sockets: faults, memory, fleet, latency, intake and growth."""
