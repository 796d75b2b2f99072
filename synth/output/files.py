"""Write files whole or not at all."""

import os
import secrets
from pathlib import Path

from spice.errors import SpecError


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write beside the file and then rename, so that a failure leaves what was there. Text is written as UTF-8."""
    path = Path(path)
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise SpecError(f"cannot write {path}: {error.strerror}. Choose another place.") from error
    return path
