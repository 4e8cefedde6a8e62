"""Internal. From samples to verdicts: service > store > pipeline > config > estimation > beam."""
