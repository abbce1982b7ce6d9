"""What a plan cares about, in order. The program, the guide curve and the reports all take the order from here."""

ORDER = "order"  # The limits that the case lists under `[penalties] order`, one after another.
PEAKS = "peaks"  # The highest flow of each flood.
SHARE = "share"  # A plan's share of a period that outlasts it. It only steers, and is never a breach.
MONEY = "utility"
RISES = "rises"  # How much the releases rise, where they would seesaw.

# Highest first. The names in a row are weighed together. A quoted name is a kind of limit and a key of `[penalties]`.
# A price that the case gives moves that row, and the rows from there down to MONEY, into MONEY.
PRIORITIES = (
    ("overflow",),
    (ORDER,),
    ("flood",),
    (PEAKS,),
    ("shortage", "ramp"),
    ("storage",),
    ("target",),
    (SHARE,),
    (MONEY,),
    (PEAKS,),  # Where floods have a price, their peaks still break ties.
    (RISES,),
)


def priority_of(name: str) -> int:
    """Count the rows above the first that has the name."""
    return next(number for number, row in enumerate(PRIORITIES) if name in row)


KINDS = tuple(name for row in PRIORITIES[: priority_of(MONEY)] for name in row if name not in (ORDER, PEAKS))
TIES = tuple(name for row in PRIORITIES[priority_of(MONEY) + 1 :] for name in row)
