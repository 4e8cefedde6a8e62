"""Follows a structure from record to record: the ensemble, its lag, the alarm; and the paper's own filter."""
