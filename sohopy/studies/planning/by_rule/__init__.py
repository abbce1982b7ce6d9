"""Operating by rule, with no linear program: in a season, and for today beside the optimum."""
