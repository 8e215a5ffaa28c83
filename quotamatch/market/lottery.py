"""Lottery numbers: a hash of the seed and the ids, so they depend on no row order, platform or library version."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.uint64]


def draw(seed: int, kind: str, ids: Sequence[str]) -> Numbers:
    """The first eight bytes, big-endian, of the SHA-256 of `SEED:KIND:ID` in UTF-8. The lowest number wins."""
    digests = b"".join([sha256(f"{seed}:{kind}:{each}".encode(errors="replace")).digest()[:8] for each in ids])
    return np.frombuffer(digests, ">u8").astype(np.uint64)


def mix(owner: Numbers, item: Numbers) -> Numbers:
    """A number for a pair: SplitMix64's finaliser on twice the owner's number plus the item's, modulo 2^64."""
    number = owner * np.uint64(2) + item
    number = (number ^ (number >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    number = (number ^ (number >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed: Numbers = number ^ (number >> np.uint64(31))
    return mixed
