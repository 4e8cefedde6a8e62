"""Internal. The simulated beam. Its truth reaches the monitor only as samples."""
