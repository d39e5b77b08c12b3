def job_for(wildcards, suffix):
    if workflow.is_main_process:
        return PLAN.jobs[wildcards.table][int(wildcards.job)]
    return ssr.read_job(RECEIPT.format(**wildcards) + suffix)


# The work goes to the store. The output is only a receipt, since Snakemake deletes the outputs of
# a job that fails.
RECEIPT = "results/{name}/jobs/{invocation}/{table}/{job}"


rule simulate_cells:
    output:
        touch(RECEIPT + ".done"),
    resources:
        runtime=lambda wildcards, attempt: job_for(wildcards, ".done").runtime(attempt),
        mem_mb=lambda wildcards, attempt: job_for(wildcards, ".done").memory(attempt),
    script:
        "../scripts/simulate.py"


rule simulate_paths:
    output:
        touch(RECEIPT + ".followed"),
    # A path cannot be split among jobs, so it starts first.
    priority: 1
    resources:
        runtime=lambda wildcards, attempt: job_for(wildcards, ".followed").runtime(attempt),
        mem_mb=lambda wildcards, attempt: job_for(wildcards, ".followed").memory(attempt),
    script:
        "../scripts/simulate.py"
