"""When each sample was taken, from a column of time stamps that may be rounded, late or uneven.

`pauses` cuts the column where a logger rested. `stretch` finds the times between two pauses, on an even
`grid` where one fits. `column` puts the stretches together, and `resampling` makes uneven samples even.
Where the stamps can be read in two ways, `evidence` asks the signal.
"""
