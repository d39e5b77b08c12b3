rule draw_figure:
    input:
        tables=lambda wildcards: [
            str(PLAN.layout.tables(sweep)[0]) for sweep in catalogue.FIGURES[wildcards.figure].axes
        ],
        style=catalogue.SOURCES,
    output:
        multiext(f"{PLAN.layout.root}/figures/{{figure}}", ".png", ".pdf"),
    localrule: True
    script:
        "../scripts/draw_figure.py"
