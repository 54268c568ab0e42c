"""Telling whether a file has changed."""

import hashlib
from functools import lru_cache
from pathlib import Path


def digest(path: str) -> str:
    """Of the content, so that copying or touching a file changes nothing. Empty if it is gone."""
    try:
        status = Path(path).stat()
        return _of_version(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return ""


@lru_cache(maxsize=1024)
def _of_version(path: str, *_: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
