"""The values that every other layer shares: units, curves, time, the river, the case file and its prices."""
