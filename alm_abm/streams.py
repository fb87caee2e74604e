"""Named random streams."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """The randomness of one block of paths.

    A stream depends on the seed, its name and the block alone, so adding an agent or
    changing a rule never moves another stream's draws.
    """

    seed: int
    block: int = 0

    def named(self, name: str) -> np.random.Generator:
        """A new generator at the start of the stream called `name`."""
        digest = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
        return np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(self.block, digest))
        )
