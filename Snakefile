from snakemake.utils import min_version

from ssr_core import workflow as ssr
from ssr_core.figures import catalogue

min_version("9.27")


# A cluster job reads this file again, but needs only its own job file and the first rules.
include: "workflow/rules/simulate.smk"


if workflow.is_main_process:
    with ssr.plain_errors():
        PLAN, FIGURES = ssr.make_plan(workflow)

    include: "workflow/rules/aggregate.smk"
    include: "workflow/rules/draw.smk"

    rule all:
        default_target: True
        input:
            [str(path) for sweep in PLAN.sweeps for path in PLAN.layout.tables(sweep)],
            expand(rules.draw_figure.output, figure=FIGURES),

    onstart:
        with ssr.plain_errors():
            PLAN.begin()

    onsuccess:
        PLAN.finish()
