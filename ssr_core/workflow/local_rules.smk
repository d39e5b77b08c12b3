# `update` leaves the old file in place until the new one is ready, for any other run that reads it.
for name, entries in [("aggregate_sweep", RUN.plan.sweeps), ("tabulate_paths", RUN.plan.paths)]:

    rule:
        name:
            name
        input:
            lambda wildcards: RUN.table_inputs(wildcards.table),
        output:
            [update(str(path)) for path in RUN.declared.tables("{table}")],
        wildcard_constraints:
            table=one_of(table for table in RUN.tables_to_make() if table in entries),
        localrule: True
        params:
            file=lambda wildcards: RUN.plan.layout.root / RUN.job_files.description(wildcards.table),
            scheduler=RUN.plan.config.dask_scheduler or [],
        shell:
            STEP + " tabulate {params.file:q} {params.scheduler:q}"


for figure, drawing in RUN.figures.items():
    shown, *others = map(update, RUN.outputs(figure))

    rule:
        name:
            f"draw_{figure}"
        input:
            lambda wildcards, figure=figure: RUN.figure_inputs(figure),
        output:
            report(
                shown,
                caption=RUN.caption_file(figure),
                category=CATEGORIES[drawing.suffixes],
                labels={"name": figure},
            ),
            others,
        localrule: True
        params:
            module=drawing.module,
            tables=[str(RUN.plan.layout.tables(table)[0]) for table in drawing.tables],
        shell:
            STEP + " draw {params.module} {params.tables:q} {output:q}"


# The report's first page shows the claims, if they are current.
if RUN.command.module_config is None:
    if "claims" in RUN.current_figures:
        config["claims"] = str(on_disk(RUN.outputs("claims")[0]).resolve())

    report: "report/overview.rst"
