import re
import shlex
import sys

from snakemake.utils import min_version

from ssr_core.errors import end_quietly_on_ctrl_c, plain_errors

end_quietly_on_ctrl_c()
min_version("9.27")

from ssr_core.plots.drawing import CATEGORIES
from ssr_core.workflow import internals
from ssr_core.workflow.invocation import Invocation
from ssr_core.workflow.job_files import read_job

STEP = shlex.join([sys.executable, "-P", "-m", "ssr_core.workflow.step"])
FLAG = "results/{name}/jobs/{invocation}/{table}/{job}"

# A cluster job reads this file again, but needs only its own job file and the first two rules.
RUN, USUAL, EVERYTHING = None, [], []
with plain_errors():
    on_disk = internals.path_on_disk(workflow)
    if workflow.is_main_process:
        RUN = Invocation(workflow)
        USUAL, EVERYTHING = RUN.targets(everything=False), RUN.targets(everything=True)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def job_for(wildcards):
    if RUN:
        return RUN.plan.jobs[wildcards.table][int(wildcards.job)]
    return read_job(on_disk(FLAG.format(**wildcards)))


# The work goes to the store. The output is only a flag file, since Snakemake deletes the outputs of
# a job that fails. A path cannot be split among jobs, so it starts first.
for kind, rank in [("cells", 0), ("paths", 1)]:

    rule:
        name:
            f"simulate_{kind}"
        input:
            lambda wildcards: RUN.job_inputs(wildcards.table, int(wildcards.job)) if RUN else [],
        output:
            FLAG + "." + kind,
        wildcard_constraints:
            invocation=one_of([RUN.job_files.folder.name]) if RUN else "[^/]+",
        priority: rank
        resources:
            runtime=lambda wildcards, attempt: job_for(wildcards).runtime(attempt),
            mem_mb=lambda wildcards, attempt: job_for(wildcards).memory(attempt),
            disk_mb=100,
        params:
            options=["--quiet"] if RUN and RUN.command.quiet else [],
        shell:
            STEP + " simulate {output:q} {params.options}"


if RUN:

    include: "local_rules.smk"
