"""Where estimation runs: local processes or a cluster, shared out so that live windows go first."""
