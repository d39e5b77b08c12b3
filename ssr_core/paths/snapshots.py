"""A folder of snapshots: a Parquet file for each run and sample, and a checkpoint for each run.

Names that start with a dot are hidden from pandas and dask, which read the rest as one table.
"""

import contextlib
import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssr_core.errors import InputError
from ssr_core.files import replacing, write_atomically
from ssr_core.formats import record_if_whole, write_parquet
from ssr_core.paths.request import Paths

_LABEL = ".course.json"


def snapshot_path(folder: Path, run: int, sample: int) -> Path:
    return folder / f"run{run:04d}-sample{sample:05d}.parquet"


def is_whole(path: Path, paths: Paths) -> bool:
    """Whether a file of paths is undamaged, and belongs to these paths."""
    record, settings = record_if_whole(path), paths.settings()
    del settings["runs"]  # a folder keeps every run that it has been given
    return record is not None and settings.items() <= record.items()


def seed_in(folder: Path) -> int | None:
    """The seed of the simulation that a folder holds, so that an unseeded command resumes too."""
    return _read_label(folder).get("seed")


def _read_label(folder: Path) -> dict[str, Any]:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return dict(json.loads((folder / _LABEL).read_bytes()))
    return {}


class Snapshots:
    def __init__(self, folder: Path, paths: Paths) -> None:
        """Claim a folder that is new, empty, or already holds these paths."""
        self.folder, self._paths, self._record = folder, paths, paths.describe()
        label = {"identity": paths.identity(), **self._record}
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the snapshots.")
        others = [path for path in folder.glob("*") if path.suffix != ".partial"]
        # The workflow names a folder by its identity, so it is known even if its label is damaged.
        if others and label["identity"] not in (_read_label(folder).get("identity"), folder.name):
            raise InputError(
                f"{folder} holds other files, or snapshots made with other settings or by another "
                "version of the method. Name a new folder."
            )
        write_atomically(folder / _LABEL, json.dumps(label).encode())

    def write(self, run: int, sample: int, time: float, counts: NDArray[Any]) -> None:
        patches = len(counts)
        columns = {
            "run": np.full(patches, run),
            "time": np.full(patches, time),
            "patch": self._paths.problem.topology.names or np.arange(patches),
            **self._paths.columns(counts),
        }
        write_parquet(snapshot_path(self.folder, run, sample), columns, self._record)

    def save(self, run: int, totals: NDArray[Any], state: dict[str, NDArray[Any]]) -> None:
        """Note the totals of the samples so far, and the state to carry on from."""
        with replacing(self._checkpoint(run)) as file:
            np.savez(file, allow_pickle=False, totals=totals, **state)

    def load(self, run: int) -> dict[str, NDArray[Any]] | None:
        """What `save` was given; None if that or a snapshot is damaged or gone, to start again."""
        try:  # any other OSError may be passing, and starting again would overwrite good work
            saved = dict(np.load(io.BytesIO(self._checkpoint(run).read_bytes())))
            samples = range(len(saved["totals"]))
        except (FileNotFoundError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None
        files = (snapshot_path(self.folder, run, sample) for sample in samples)
        return saved if all(is_whole(file, self._paths) for file in files) else None

    def _checkpoint(self, run: int) -> Path:
        return self.folder / f".run{run:04d}.npz"
