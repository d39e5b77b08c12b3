"""Noticing that a site's own profile, with its account and partition, is not in effect."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import platformdirs
import yaml

_SHARED_FOLDERS = platformdirs.user_config_path, platformdirs.site_config_path


def notes_on_hidden_profiles(profiles: list[str], launch_folder: Path) -> Iterator[str]:
    """`profiles` are those of the command, which Snakemake seeks in `launch_folder` first."""
    folders = [launch_folder, *(folder("snakemake") for folder in _SHARED_FOLDERS)]

    def matches(name: str) -> list[Path]:
        return [path.resolve() for folder in folders if (path := folder / name).exists()]

    used = [path for name in profiles for path in matches(name)[:1]]
    if (launch_folder / "slurm").resolve() not in used:
        return
    usual = os.environ.get("SNAKEMAKE_PROFILE")
    for path in dict.fromkeys(matches("slurm") + (matches(usual)[:1] if usual else [])):
        if path not in used:
            yield (
                f"Note: ./slurm hides your profile {path}, and any account or partition in it. "
                f"To use both: snakemake --profile slurm --profile {path}"
            )
    with_resources = list(filter(_sets_default_resources, dict.fromkeys(used)))
    for path in with_resources[:-1]:
        yield (
            f"Note: the `default-resources` of {with_resources[-1]} hide those of {path}, and any "
            "account or partition among them. Keep that key in one of the two."
        )


def _sets_default_resources(profile: Path) -> bool:
    for file in profile.glob("*.yaml") if profile.is_dir() else [profile]:
        with contextlib.suppress(OSError, yaml.YAMLError, AttributeError):
            if yaml.safe_load(file.read_bytes()).get("default-resources"):
                return True
    return False
