"""Making a file whole, and only once, when several processes try together.

Renaming a file would replace the winner's, and not every file system has hard links. Renaming a folder onto
one that holds something fails everywhere, so the text is first entered in a folder: the claim. Whoever finds
a claim copies it into place, so a process that dies at any step blocks no other.
"""

import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from bayescens.support.files import PARTIAL, write_text


def create_once(path: Path, text: str) -> None:
    """Afterwards `path` holds this text, or that of whoever came first."""
    claim, draft = (path.with_name(f".{name}{PARTIAL}") for name in ("claim", uuid.uuid4().hex))
    try:
        draft.mkdir()
        write_text(draft / path.name, text)
        try:
            draft.rename(claim)
        except OSError:
            if not (claim.exists() or path.exists()):
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    # A claim is removed only once the file exists. So while it does not, the claim just read is the first.
    with suppress(FileNotFoundError):
        first = (claim / path.name).read_text("utf-8")
        if not path.exists():
            write_text(path, first)
    shutil.rmtree(claim, ignore_errors=True)
