"""Faults in a case file that no single key shows."""
