"""Counts and lists for sentences."""

from collections.abc import Sequence


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def listed(phrases: Sequence[str], most: int | None = None) -> str:
    """Write "a, b and c". Of a longer list than `most` and one, name the first `most` and count the rest."""
    if most and len(phrases) > most + 1:
        phrases = [*phrases[:most], f"{len(phrases) - most} more"]
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}" if len(phrases) > 1 else "".join(phrases)
