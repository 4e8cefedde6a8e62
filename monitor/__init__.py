"""Internal. From samples to verdicts; docs/architecture.md shows the stages and their order."""
