import re

TABLE_INPUTS = {table: ssr.table_inputs(PLAN, table) for table in PLAN.jobs}


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


rule aggregate_sweep:
    input:
        lambda wildcards: TABLE_INPUTS[wildcards.sweep],
    output:
        *map(str, PLAN.layout.tables("{sweep}")),
    wildcard_constraints:
        sweep=one_of(PLAN.sweeps),
    localrule: True
    params:
        sweep=lambda wildcards: PLAN.sweeps[wildcards.sweep].model_dump_json(),
        root=str(PLAN.layout.root),
        scheduler=PLAN.config.dask_scheduler,
    script:
        "../scripts/aggregate_sweep.py"


rule tabulate_paths:
    input:
        lambda wildcards: TABLE_INPUTS[wildcards.paths],
    output:
        *map(str, PLAN.layout.tables("{paths}")),
    wildcard_constraints:
        paths=one_of(PLAN.paths),
    localrule: True
    params:
        job=lambda wildcards: PLAN.paths[wildcards.paths].model_dump_json(),
        root=str(PLAN.layout.root),
    script:
        "../scripts/tabulate_paths.py"
