"""Copy the paper's finished figures and tables into the docs, made small."""

import shutil
from pathlib import Path

from PIL import Image, ImageSequence

RESULTS, DOCS = Path("results/paper"), Path(__file__).parent
WIDTH = 1400


def shrink_picture(source: Path, target: Path) -> None:
    with Image.open(source) as picture:
        size = WIDTH, round(picture.height * WIDTH / picture.width)
        small = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    small.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE).save(
        target, optimize=True
    )


def shrink_movie(source: Path, target: Path) -> None:
    with Image.open(source) as movie:
        first, *rest = [frame.convert("RGB") for frame in ImageSequence.Iterator(movie)][::10]
    first.save(target, save_all=True, append_images=rest, duration=700, loop=0)


def main() -> None:
    for pattern, shrink in [("*.png", shrink_picture), ("*.gif", shrink_movie)]:
        for path in (RESULTS / "figures").glob(pattern):
            shrink(path, DOCS / "figures" / path.name)
    for name in ("claims.md", "yeast.md"):
        shutil.copy(RESULTS / "tables" / name, DOCS / name)


if __name__ == "__main__":
    main()
