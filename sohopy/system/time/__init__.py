"""Time: steps, zones, seasons, calendars and the periods over which limits add up."""
