"""A logbook's advice, set against what was done and what came."""
