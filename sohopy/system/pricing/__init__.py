"""What water, energy and breaches are worth, and which of them comes first."""
