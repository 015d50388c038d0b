"""netCDF files that end in a seal: a mark and the SHA-256 of all that comes before it.

HDF5 can loop for good or crash on damaged bytes, so it sees a file in this process only once the seal has
matched. It ignores what follows its own data, so other programs open the file as usual, and one that edits
the file drops the seal.
"""

import hashlib
import importlib
import io
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescens.errors import DataError
from bayescens.io import hdf5
from bayescens.support.files import FilePath, expanded, write_bytes

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"\nbayescens sha256 "
_DIGEST_SIZE = 32
_SEAL_SIZE = len(_MARK) + _DIGEST_SIZE
_OPEN_FLAG = 20  # the byte that HDF5 sets while a program holds the file open for writing
_PATIENCE, _SLOWEST_READING = 5.0, 10e6  # seconds, and bytes a second


def write_sealed(path: FilePath, groups: Mapping[str, Any]) -> None:
    """Write xarray datasets by group."""
    _require("write", path, "h5py", "h5netcdf", "xarray")
    import xarray as xr

    # HDF5 crashes where a disk fills under it, so it writes to memory.
    memory = io.BytesIO()
    xr.DataTree.from_dict(dict(groups)).to_netcdf(memory, engine="h5netcdf")
    # Python 3.12 can crash on a view from getbuffer that a traceback keeps alive.
    content = memory.getvalue()
    write_bytes(path, content, _MARK, _digest(memoryview(content)))


def read_sealed(path: FilePath, group: str) -> dict[str, Any] | None:
    """One group, as `hdf5.read_group` gives it, or None if the file is damaged or has no such group."""
    content = _content(path)
    if not content:
        return None
    _require("read", path, "h5py")
    if content[-_SEAL_SIZE:-_DIGEST_SIZE] != _MARK:
        return _read_apart(path, content, group)
    if _digest(memoryview(content)[:-_SEAL_SIZE]) != content[-_DIGEST_SIZE:]:
        return None
    try:
        return hdf5.read_group(io.BytesIO(content), group)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError, AttributeError) as error:
        raise DataError(
            f"{path} is intact, but the installed h5py cannot read it ({error}). Upgrade h5py."
        ) from None


def _digest(content: memoryview) -> bytes:
    digest = hashlib.sha256(content[:_OPEN_FLAG])
    digest.update(content[_OPEN_FLAG + 1 :])
    return digest.digest()


def _content(path: FilePath) -> bytes:
    """The bytes of an HDF5 file, and none of any other."""
    source = expanded(path)
    try:
        if not source.is_file():
            raise DataError(f"there is no file {path}. Check the path.")
        with source.open("rb") as file:
            start = file.read(len(_SIGNATURE))
            return start + file.read() if start == _SIGNATURE else b""
    except OSError as error:
        raise DataError(
            f"cannot open {path}: {error.strerror}. Check its name and permissions, and close any program "
            "that has locked it."
        ) from None


def _read_apart(path: FilePath, content: bytes, group: str) -> dict[str, Any] | None:
    """Read a file that has no seal in a process of its own, which may hang or crash in this one's place."""
    seconds = _PATIENCE + len(content) / _SLOWEST_READING
    # Without -P, the modules beside the script would hide those of the same name.
    command = [sys.executable, "-P", hdf5.__file__, group, str(seconds)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, check=False)
    except (OSError, TypeError):
        done = None
    if done is None or (done.returncode == 1 and b"Timeout" not in done.stderr):
        # Where Python is embedded or its path is set at run time, the helper cannot start.
        try:
            return hdf5.read_group(io.BytesIO(content), group)
        except Exception:
            return None
    if done.returncode:
        return None
    try:
        with np.load(io.BytesIO(done.stdout)) as arrays:
            return {key: array.item() if array.ndim == 0 else array for key, array in arrays.items()}
    except ValueError:  # it holds objects that are not numbers
        return None


def _require(verb: str, path: FilePath, *libraries: str) -> None:
    for library in libraries:
        try:
            importlib.import_module(library)
        except (ImportError, ValueError) as error:  # the second from a build for another NumPy
            raise DataError(
                f"cannot {verb} {path}, because {library} does not load ({error}). "
                f"Upgrade it: pip install --upgrade {library}"
            ) from None
