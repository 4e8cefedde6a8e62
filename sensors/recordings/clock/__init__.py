"""When each sample was taken, from a column of time stamps that may be rounded, late or uneven.

`pauses` cuts the column where a logger rested, `stretch` finds the times between two pauses, on an even
`grid` where one fits, `column` puts the stretches together, and `resampling` evens out the samples.
"""
