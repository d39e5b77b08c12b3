"""**Movie S1.** The number of producers in each patch, through the run of Fig 4."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ssr_core.paper.lattice_frames import Frames
from ssr_core.paper.requirements import MOVIE, Requirements

REQUIRES = Requirements({"fig4_paths": None}, suffixes=MOVIE)


def write(tables: list[pd.DataFrame], outputs: list[Path]) -> None:
    frames, figure = Frames(tables[0]), Figure(figsize=(4.6, 4.1), dpi=110)
    image = frames.show_producers(figure.subplots(), 0)
    figure.colorbar(image, label="producers in a patch", extend="max")
    frames.film(image, lambda sample: frames.counts(sample)[0], outputs[0])
