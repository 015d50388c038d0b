"""Writing a file so that it is whole or absent, and so that it replaces no input."""

import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from bayescens.errors import DataError

FilePath: TypeAlias = str | os.PathLike[str]
"""A path as a user may give it."""

PARTIAL = ".partial"
"""Ends the name of a file that is still being written."""


def expanded(path: FilePath) -> Path:
    """The path with a leading ~ read as a shell reads it."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise DataError(f"{path!r} is not a path. Give the name of a file.")
    return Path(os.path.expanduser(path))


def files_in(folder: FilePath, pattern: str) -> list[Path]:
    """The matching files in a folder and in those within it, as far as they can be listed."""
    try:
        return [*expanded(folder).glob(pattern), *expanded(folder).glob(f"*/{pattern}")]
    except OSError:
        return []


def check_writable(path: FilePath) -> None:
    """Find out before the work, not after it, whether a file can be written."""
    with _draft_for(path):
        pass


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath]) -> None:
    """Refuse an output that cannot be written, or that is an input or another output by any name."""
    taken = [(path, "which this run reads") for path in inputs]
    for output in outputs:
        for other, use in taken:
            if _is_same_file(output, other):
                raise DataError(f"writing {output} would overwrite {other}, {use}. Choose another name.")
        check_writable(output)
        taken.append((output, "which this run writes too"))


def write_bytes(path: FilePath, *parts: bytes) -> None:
    """Put a complete file in the place of `path`, with the permissions of any that was there."""
    with _draft_for(path) as (draft, final):
        draft.writelines(parts)
        draft.flush()
        os.fsync(draft.fileno())
        draft.close()
        os.replace(draft.name, final)


def write_text(path: FilePath, text: str) -> None:
    """As `write_bytes`, in UTF-8. What cannot be encoded, as in a file's name, becomes a question mark."""
    write_bytes(path, text.encode(errors="replace"))


def _is_same_file(first: FilePath, second: FilePath) -> bool:
    one, other = (os.path.normcase(os.path.realpath(expanded(path))) for path in (first, second))
    try:
        return one == other or os.path.samefile(expanded(first), expanded(second))
    except OSError:
        return False


@contextmanager
def _draft_for(path: FilePath) -> Iterator[tuple[BinaryIO, Path]]:
    """A new file beside the real file of `path`, and that real file. The draft is removed at the end."""
    final = Path(os.path.realpath(expanded(path)))
    name = final.parent / f".{uuid.uuid4().hex}{PARTIAL}"
    try:
        earlier = _replaceable(path, final)
        # No one else may open the draft of a private file, even for a moment.
        mode = 0o666 if earlier is None else 0o600
        try:
            with open(name, "xb", opener=lambda file, flags: os.open(file, flags, mode)) as draft:
                if earlier is not None:
                    _take_permissions(name, earlier)
                yield draft, final
        finally:
            name.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(
            f"cannot write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Choose another name or place."
        ) from None


def _replaceable(path: FilePath, final: Path) -> os.stat_result | None:
    """The status of the file that is to be replaced, if there is one."""
    if not final.parent.is_dir():
        raise DataError(
            f"cannot write {path}: the folder {Path(path).parent} does not exist. Create it first."
        )
    try:
        earlier = expanded(path).stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(earlier.st_mode):
        raise DataError(f"cannot write {path}: it is not a regular file. Give a file name.")
    if not os.access(final, os.W_OK):
        raise DataError(f"cannot write {path}: it is read-only. Allow writing, or choose another name.")
    return earlier


def _take_permissions(draft: Path, earlier: os.stat_result) -> None:
    if hasattr(os, "chown"):
        # Only root may give a file away, but any member may keep its group.
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(earlier.st_mode))
