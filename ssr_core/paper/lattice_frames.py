"""The snapshots of a path on a flat lattice, as pictures and as movies."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ssr_core.files import replacing
from ssr_core.formats import read_table
from ssr_core.paths.snapshots import snapshot_path
from ssr_core.plots.style import path_source
from ssr_core.problem.lattices import Lattice

_MOST_FRAMES = 101
_MILLISECONDS_A_FRAME = 100


class Frames:
    """The snapshots of the first run in a table of paths."""

    def __init__(self, table: pd.DataFrame) -> None:
        record = table.attrs["provenance"]
        self.lattice, self.totals = Lattice.from_list(record["lattice"]), table[table["run"] == 0]
        self.times = self.totals["time"].to_numpy()
        self.size = f"{'×'.join(map(str, self.lattice.sides))} patches"
        self._title = f"{self.size}, {path_source(table)}"
        self._folder = Path(table.attrs["root"], record["snapshots"])

    def counts(self, sample: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """X and Y, by row and column."""
        snapshot = read_table(snapshot_path(self._folder, 0, sample))
        x, y = (snapshot[name].to_numpy().reshape(self.lattice.sides) for name in "XY")
        return x, y

    def show_producers(self, axes: Axes, sample: int) -> AxesImage:
        """On one scale for the whole path: red for few, blue for many."""
        most = max(1.3 * self.totals["X"].max() / self.lattice.patches, 1)
        axes.set(xticks=[], yticks=[])
        producers, _ = self.counts(sample)
        return axes.imshow(producers, "RdBu", vmin=0, vmax=most, interpolation="nearest")

    def film(self, image: AxesImage, picture: Callable[[int], ArrayLike], path: Path) -> None:
        """Write an animated GIF, which any browser plays and Pillow makes unaided."""
        figure = image.get_figure(root=True)
        assert isinstance(figure, Figure)
        canvas, frames = FigureCanvasAgg(figure), []
        evenly_spaced = np.linspace(0, len(self.times) - 1, _MOST_FRAMES)
        for sample in np.unique(evenly_spaced.round().astype(int)):
            image.set_data(picture(sample))
            millions = self.times[sample] / 1e6
            image.axes.set_title(f"{self._title}\nt = {millions:.1f} million seconds")
            canvas.draw()  # type: ignore[no-untyped-call]
            figure.set_layout_engine("none")  # so that later frames do not shift
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
            frames.append(frame.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
        with replacing(path) as file:
            more = {"append_images": frames[1:], "duration": _MILLISECONDS_A_FRAME, "loop": 0}
            frames[0].save(file, "GIF", save_all=True, **more)
