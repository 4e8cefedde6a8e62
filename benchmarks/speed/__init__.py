"""How fast Beamwatch is, beside its peers. Times are of the processor, on one thread."""
