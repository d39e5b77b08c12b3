def job_for(wildcards):
    if workflow.is_main_process:
        return PLAN.jobs[wildcards.sweep][int(wildcards.job)]
    return ssr.read_job(expand(rules.simulate_cells.output, **wildcards)[0])


# The cells go to the store. The output is only a receipt, since Snakemake deletes the outputs of
# a job that fails.
rule simulate_cells:
    output:
        touch("results/{name}/jobs/{invocation}/{sweep}/{job}.done"),
    resources:
        runtime=lambda wildcards, attempt: job_for(wildcards).runtime(attempt),
        mem_mb=lambda wildcards, attempt: job_for(wildcards).memory(attempt),
    script:
        "../scripts/simulate_cells.py"
