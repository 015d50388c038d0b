"""A study's progress on disk.

Format 3: `study.json` holds the format, its version, the design and a checksum. `batch-S-R.json` holds the
sums of the replicates of setting S from R on, its own place, the checksum of the manifest as `study`, and a
checksum of its own. Each file is written whole or not at all.

Formats 1 and 2 have no checksums, and the default priors of format 1 are the moderate ones. A folder stays in
its format, but the batches that are added to it are those of format 3.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayescens.errors import DataError
from bayescens.studies.simulation.claim import create_once
from bayescens.studies.simulation.design import Batch, Design
from bayescens.studies.simulation.replicates import SUMS, Totals
from bayescens.studies.simulation.unchecked import is_possible, is_repeated
from bayescens.support.files import PARTIAL, FilePath, write_text

_FORMAT, _VERSION, _UNCHECKED_VERSIONS = "bayescens-study", 3, (1, 2)
_UNCHECKED_KEYS = {"stop", "sums", "reasons"}
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


def how_to_resume(folder: object) -> str:
    if folder is None:
        return "Nothing was saved. With a folder, a study keeps its progress and can be resumed."
    return "To resume, run the same study with the same folder, which holds its progress and its seed."


class Folder:
    """Starts a folder, or makes sure that it holds this very study. `design` is the one to run there."""

    def __init__(self, path: FilePath, design: Design, any_seed: bool) -> None:
        try:
            self.path = Path(path).expanduser()
        except (TypeError, RuntimeError):
            raise DataError(f"folder must be a path that can be found, not {path!r}.") from None
        self._manifest = self.path / "study.json"
        identity = json.loads(json.dumps(design.identity()))
        if not self._is_started():
            manifest = {"format": _FORMAT, "version": _VERSION, "design": identity}
            with self._reporting("write to"):
                self.path.mkdir(parents=True, exist_ok=True)
                create_once(self._manifest, json.dumps(_with_checksum(manifest), indent=1))
        # Another study may have got there first, so even a new manifest is read back.
        manifest = self._read_manifest()
        stored, self._study = manifest["design"], _checksum(manifest)
        if any_seed:
            identity["seed"] = stored["seed"]
        if differing := [key for key, value in identity.items() if not _same(key, value, stored.get(key))]:
            raise DataError(
                f"{self.path} holds a different study: it differs in {', '.join(differing)}. "
                "Nothing was changed. Choose another folder, or run the same study."
            )
        self.design = replace(design, seed=stored["seed"], moderate_defaults=manifest["version"] == 1)
        self._takes_unchecked = manifest["version"] in _UNCHECKED_VERSIONS

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        # A null byte in the name is a ValueError, and so is the DataError of `write_text`.
        except (OSError, ValueError) as error:
            cause = error.__context__ if isinstance(error, DataError) else error
            why = getattr(cause, "strerror", None) or str(error).rstrip(".")
            raise DataError(
                f"cannot {action} the folder {self.path}: {why}. Put that right, or choose another folder. "
                + how_to_resume(self.path)
            ) from None

    def _is_started(self) -> bool:
        with self._reporting("read"):
            try:
                names = os.listdir(self.path)
            except FileNotFoundError:
                return False
            except NotADirectoryError:
                names = [self.path.name]
            # This comes second, since another run may start the folder at any moment.
            if self._manifest.is_file():
                return True
        if not all(name.endswith(PARTIAL) for name in names):
            raise DataError(f"{self.path} holds something other than a study. Choose a new or empty folder.")
        return False

    def _read_manifest(self) -> dict[str, Any]:
        with self._reporting("read"):
            text = self._manifest.read_bytes()
        try:
            manifest = json.loads(text)
            version = manifest["version"]
            newer = manifest["format"] == _FORMAT and version > _VERSION
            sound = newer or _is_sound(manifest)
        except _MALFORMED:
            sound = False
        if not sound:
            raise DataError(f"{self._manifest} is damaged, or is not a study's. Choose a new folder.")
        if newer:
            raise DataError(f"{self.path} is in study format {version}. Upgrade bayescens to open it.")
        return manifest

    def _file(self, batch: Batch) -> Path:
        return self.path / f"batch-{batch.setting}-{batch.start}.json"

    def _label(self, batch: Batch) -> dict[str, Any]:
        return {"study": self._study, **batch._asdict()}

    def try_unchecked(self, run: Callable[[Batch], Totals]) -> None:
        """Repeat one batch that has no checksum, and trust none of them if it comes out otherwise.

        Nothing else would show a changed seed or version in a manifest that has no checksum either.
        """
        for batch in self.design.batches() if self._takes_unchecked else ():
            saved, checked = self._read(batch)
            if saved is not None and not checked:
                self._takes_unchecked = is_repeated(self.design, saved, run(batch))
                return

    def read(self, batch: Batch) -> Totals | None:
        """A batch's totals, or None if it has to be run, or run again."""
        return self._read(batch)[0]

    def _read(self, batch: Batch) -> tuple[Totals | None, bool]:
        """The same, and whether a checksum vouches for them."""
        try:
            saved = json.loads(self._file(batch).read_bytes())
            cells, checked = len(self.design.cells), saved.keys() != _UNCHECKED_KEYS
            totals = Totals(
                {name: np.array(saved["sums"][name], float).reshape(cells) for name in SUMS},
                {int(row): str(reason) for row, reason in saved["reasons"].items()},
            )
            if checked:
                sound = saved["checksum"] == _checksum(saved) and self._label(batch).items() <= saved.items()
            else:
                sound = self._takes_unchecked and saved["stop"] == batch.stop
                sound = sound and is_possible(self.design, batch, totals)
        except (OSError, *_MALFORMED):
            return None, False
        return totals if sound else None, checked

    def write(self, batch: Batch, totals: Totals) -> None:
        sums = {name: values.tolist() for name, values in totals.sums.items()}
        record = self._label(batch) | {"sums": sums, "reasons": totals.reasons}
        with self._reporting("write to"):
            write_text(self._file(batch), json.dumps(_with_checksum(record)))


def _checksum(record: dict[str, Any]) -> str:
    """Of the values in their order, so that spaces and line ends do not matter."""
    content = {key: value for key, value in record.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _with_checksum(record: dict[str, Any]) -> dict[str, Any]:
    return record | {"checksum": _checksum(record)}


def _is_sound(manifest: dict[str, Any]) -> bool:
    if "checksum" in manifest:
        return manifest["checksum"] == _checksum(manifest)
    seed = manifest["design"]["seed"]
    known = manifest["format"] == _FORMAT and manifest["version"] in _UNCHECKED_VERSIONS
    return known and isinstance(seed, int) and seed >= 0


def _same(key: str, new: Any, old: Any) -> bool:
    if key == "functions":
        try:
            return np.shape(new) == np.shape(old) and bool(np.allclose(new, old, rtol=1e-6, atol=0))
        except _MALFORMED:
            return False
    # The order of the labelled priors sets the order of the rows.
    return new == old and (key != "priors" or list(new) == list(old))
