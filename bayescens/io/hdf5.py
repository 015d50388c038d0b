"""One group of an HDF5 file as arrays.

Run as a script, it does the same in a process that ends itself if HDF5 never returns. So it imports nothing
of the package.
"""

import faulthandler
import io
import sys
from typing import Any, BinaryIO

import numpy as np

ATTRIBUTE = "@"
"""Starts the name under which an attribute is listed."""
UNREADABLE = 3
"""The script's exit status for a file that HDF5 refuses."""


def read_group(file: BinaryIO, name: str) -> dict[str, Any]:
    """The group's variables, and its attributes, by name."""
    import h5py

    # Given an open file, HDF5 takes no lock, and waits for none.
    with h5py.File(file, "r") as opened:
        group = opened[name]
        found = {key: item[()] for key, item in group.items() if not item.is_scale}
        for key, value in group.attrs.items():
            single = np.asarray(value).item() if np.size(value) == 1 else value
            found[ATTRIBUTE + key] = single.decode() if isinstance(single, bytes) else single
    return found


def _main(name: str, seconds: str) -> int:
    import h5py  # noqa: F401  (loaded before the clock starts)

    file, arrays = io.BytesIO(sys.stdin.buffer.read()), io.BytesIO()
    faulthandler.dump_traceback_later(float(seconds), exit=True)
    try:
        np.savez(arrays, **read_group(file, name))
    except Exception:  # HDF5 reports a broken file by a dozen kinds of error
        return UNREADABLE
    faulthandler.cancel_dump_traceback_later()
    sys.stdout.buffer.write(arrays.getvalue())
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
