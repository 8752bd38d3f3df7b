"""How many replicas a run may have, and the seeds that make them independent."""

import hashlib
import json
from dataclasses import replace

from sffcy._settings.config import Config
from sffcy._settings.values import Count

REPLICAS = Count(1, 256)  # each holds files open, and systems allow a process about a thousand


def replica_config(config: Config, number: int) -> Config:
    """The first replica has the run's own seed, and so is the run without replicas."""
    seed = config.run.seed if number == 1 else derived_seed([config.run.seed, "replica", number])
    return Config.load(with_own_start(config, number), {"run.seed": seed})


def with_own_start(config: Config, number: int) -> Config:
    """Replica i starts from replica i. If there are fewer of those, they take turns."""
    if not config.starts:
        return config
    return replace(config, starts=(config.starts[(number - 1) % len(config.starts)],))


def derived_seed(identity: object) -> int:
    """By a hash, so that runs with neighbouring seeds have no replica in common."""
    return int.from_bytes(digest(identity)[:8]) >> 1


def digest(content: object) -> bytes:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).digest()
