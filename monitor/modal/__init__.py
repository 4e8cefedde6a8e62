"""From samples to modes: windows, the sensor check, peaks and the fits. Nothing here needs a beam model."""
