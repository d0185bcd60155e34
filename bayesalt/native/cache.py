"""Machine code on disk. A cache that is missing, read-only, damaged or shared costs time and nothing else."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from bayesalt.common.errors import InputError
from bayesalt.common.files import whole_file

_DIGEST_BYTES = 32


def cache_folder() -> Path:
    """Give the folder of compiled code: ``BAYESALT_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("BAYESALT_CACHE") or user_cache_path("bayesalt"))


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """Return the code stored under ``key``, building and storing it if it is absent or fails its checksum."""
    name = hashlib.sha256(key.encode()).hexdigest()
    path = cache_folder() / f"{name}.code"

    def checksum(code: bytes) -> bytes:
        return hashlib.sha256(name.encode() + code).digest()

    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == checksum(stored[_DIGEST_BYTES:]):
            return stored[_DIGEST_BYTES:]
    code = build()
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with whole_file(path) as draft:
            draft.write_bytes(checksum(code) + code)
    return code


def source_digest(*paths: Path) -> str:
    """Fingerprint source files, so that an edit makes their compiled code stale."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
