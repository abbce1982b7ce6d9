"""Forecasts that are made from another and the observed flows, for studies of what a better one is worth."""
