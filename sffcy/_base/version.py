import hashlib
from functools import cache
from pathlib import Path

__version__ = "1.2.0"


@cache
def code_digest() -> str:
    """Tells two copies of sffcy apart, also where they have one version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]
