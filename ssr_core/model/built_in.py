"""The models that come with ssr: each is a file NAME.yaml in some subpackage's `models` folder."""

from pathlib import Path

PATHS = {path.stem: path for path in sorted(Path(__file__).parents[1].glob("*/models/*.yaml"))}
DEFAULT = "public_good"
USUAL_COST = "epsilon"  # the parameter that is taken for a model's cost, unless it names another
