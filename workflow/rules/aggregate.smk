TABLE_INPUTS = {sweep: ssr.table_inputs(PLAN, sweep) for sweep in PLAN.sweeps}


rule aggregate_sweep:
    input:
        lambda wildcards: TABLE_INPUTS[wildcards.sweep],
    output:
        *map(str, PLAN.layout.tables("{sweep}")),
    localrule: True
    params:
        sweep=lambda wildcards: PLAN.sweeps[wildcards.sweep].model_dump_json(),
        root=str(PLAN.layout.root),
        scheduler=PLAN.config.dask_scheduler,
    script:
        "../scripts/aggregate_sweep.py"
