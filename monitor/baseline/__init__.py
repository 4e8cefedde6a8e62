"""What is normal: mode tracking, noise, weather, the calibrated model, and what it can detect."""
