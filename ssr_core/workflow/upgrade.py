"""Running in a folder that `ssr init` of release 0.1.0 laid down, with a copy of the old rules."""

import hashlib
import os
import sys
from pathlib import Path

from ssr_core.errors import InputError
from ssr_core.files import write_atomically
from ssr_core.template import TEMPLATE
from ssr_core.workflow import internals

# The SHA-256 of that Snakefile and its rules, one after another.
_UNEDITED = "00313c5b6c813d2280c5964ee7e3a2580dfad5a10d5f090276022efd678e793e"


def restart_with_current_rules(workflow: internals.Workflow) -> None:
    """Give the same command again, with a current Snakefile that is hidden beside the old one."""
    old = Path(workflow.main_snakefile)
    files = [old, *sorted(old.parent.glob("workflow/rules/*.smk"))]
    text = b"".join(file.read_bytes() for file in files).replace(b"\r\n", b"\n")
    if hashlib.sha256(text).hexdigest() != _UNEDITED:
        raise InputError(
            f"{old} and its rules are an edited copy of an earlier release's. Move your changes "
            f"into a copy of {TEMPLATE / 'Snakefile'}, and use that. Your results still serve."
        )
    current = old.with_name(".Snakefile")
    write_atomically(current, (TEMPLATE / "Snakefile").read_bytes())
    os.chdir(internals.launch_folder(workflow))
    os.execv(sys.executable, [*sys.orig_argv, "--snakefile", str(current)])
