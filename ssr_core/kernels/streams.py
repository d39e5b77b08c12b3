"""Random streams: a xoshiro256+ generator (Blackman and Vigna) per run, seeded by SplitMix64."""

import numpy as np

from ssr_core.kernels.elementary import log_of_normal
from ssr_core.kernels.intrinsics import inlined
from ssr_core.kernels.vectors import FLOAT, WORD, Block, Vector


@inlined
def seed_word(key: int, index: int) -> np.uint64:
    """A word of SplitMix64's sequence for `key`. No two indices give the same one."""
    z = np.uint64(key) + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def draw(block: Block, first_row: int) -> Vector:
    """64 random bits from each lane's generator, whose state is in four rows."""
    rows = range(first_row, first_row + 4)
    s0, s1, s2, s3 = (block.load(row, WORD) for row in rows)
    t2, t3 = s2 ^ s0, s3 ^ s1
    state = [s0 ^ t3, s1 ^ t2, t2 ^ (s1 << 17), (t3 << 45) | (t3 >> 19)]
    for row, word in zip(rows, state, strict=True):
        block.store(row, word)
    return s0 + s3


def uniform(word: Vector) -> Vector:
    """A multiple of 2^-52 in [0, 1), from the top 52 bits."""
    return ((word >> 12) | (1023 << 52)).bits_as(FLOAT) - 1.0


def exponential(word: Vector) -> Vector:
    """With the mean 1. The uniform is moved to the middle of its step, so that it is never 0."""
    return -log_of_normal(uniform(word) + 2.0**-53)


def choice(block: Block, first_row: int, word: Vector, count: int) -> Vector:
    """An integer in [0, count), for a count up to 8.

    A power of two takes the bits of `word` just below those that `uniform` does, and saves a draw.
    """
    if count.bit_count() == 1:
        return (word >> (13 - count.bit_length())) & (count - 1)
    return ((draw(block, first_row) >> 4) * count) >> 60
