"""Keeps the arrays of a model's parts apart, in one flat mapping."""

from cmap_live.mapping.pair import Arrays


def nest(**parts: Arrays) -> Arrays:
    return {f"{prefix}_{name}": array for prefix, arrays in parts.items() for name, array in arrays.items()}


def part(arrays: Arrays, prefix: str) -> Arrays:
    start = f"{prefix}_"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
