"""A disk cache that can only cost time: a damaged entry is a miss, a failed write is ignored."""

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

import platformdirs

from evoctl.errors import PACKAGE


def folder() -> Path:
    return Path(os.environ.get("EVOCTL_CACHE") or platformdirs.user_cache_dir("evoctl"))


def load(name: str) -> bytes | None:
    try:
        sealed = (folder() / name).read_bytes()
    except OSError:
        return None
    seal, content = sealed[:32], sealed[32:]
    return content if seal == _seal(name, content) else None


def has(name: str) -> bool:
    return os.path.exists(folder() / name)  # noqa: PTH110  # unlike Path's, it never raises


def save(name: str, content: bytes) -> None:
    draft = folder() / f"{uuid.uuid4().hex}.part"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_seal(name, content) + content)
        draft.replace(folder() / name)  # atomic, so workers may race
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _source_digest() -> str:
    digest = hashlib.sha256()
    paths = [PACKAGE / "limits.py", PACKAGE / "marks.py"]
    for package in ("components", "inspection", "compiler", "engine", "theory"):
        paths += sorted((PACKAGE / package).rglob("*.py"))
    for path in paths:
        digest.update(path.read_bytes())
    return digest.hexdigest()


# All of our source that can shape an entry. Read on import, so that it is the source that runs.
SOURCE_DIGEST = _source_digest()
