from pathlib import Path

from ssr_core.figures import catalogue, selection

# The report's first page shows the claims, if they are current.
if "claims" in FIGURES and ssr.is_drawn(PLAN, "claims", FIGURES["claims"]):
    config["claims"] = str(Path(ssr.outputs(PLAN, "claims", FIGURES["claims"])[0]).resolve())


report: "../report/overview.rst"


for figure, needs in FIGURES.items():
    shown, *others = ssr.outputs(PLAN, figure, needs)
    caption = needs.module.split(".")[1] if ".any_" in needs.module else figure

    rule:
        name:
            f"draw_{figure}"
        input:
            tables=[str(PLAN.layout.tables(table)[0]) for table in needs.tables],
            style=selection.SOURCES,
        output:
            report(
                shown,
                caption=f"../report/{caption}.rst",
                category=catalogue.CATEGORIES[needs.suffixes],
                labels={"name": figure},
            ),
            others,
        localrule: True
        params:
            module=needs.module,
        script:
            "../scripts/draw_figure.py"
