from snakemake.utils import min_version

from ssr_core import workflow as ssr
from ssr_core.errors import plain_errors

min_version("9.27")


# A cluster job reads this file again, but needs only its own job file and the first rules.
include: "workflow/rules/simulate.smk"


if workflow.is_main_process:
    with plain_errors():
        PLAN, FIGURES = ssr.make_plan(workflow)
        USUAL, EVERYTHING = (ssr.targets(PLAN, FIGURES, everything=own) for own in (False, True))

    include: "workflow/rules/aggregate.smk"
    include: "workflow/rules/draw.smk"

    rule all:
        default_target: True
        input:
            USUAL,

    rule everything:
        input:
            EVERYTHING,

    onstart:
        with plain_errors():
            PLAN.begin()

    onsuccess:
        PLAN.finish()
