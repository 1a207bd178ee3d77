"""A short text that tells holdings from any others that could have another optimum."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from gtopt.data.arrays import to_array

_CHUNK_CELLS = 1 << 22


def fingerprint(masks: Sequence[int], sizes: Sequence[int]) -> str:
    """It does not depend on the order of the segments. Saved results have it, so it must never change.

    Each node gets a scrambled 64-bit key, and each segment the sum of its holders' keys.
    """
    keys = np.arange(1, len(masks) + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):  # SplitMix64
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    sums, stride = np.zeros(len(sizes), np.uint64), 1 + _CHUNK_CELLS // (1 + len(sizes))
    for start in range(0, len(masks), stride):
        sums += keys[start : start + stride] @ to_array(masks[start : start + stride], len(sizes))
    described = repr((len(masks), sorted(zip(sums.tolist(), sizes))))
    return blake2b(described.encode(), digest_size=12).hexdigest()
