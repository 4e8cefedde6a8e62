"""The ensemble that follows a structure from record to record, and the alarm statistic that it gives."""
