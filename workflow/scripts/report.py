from vvcbench.workflow.job import job
from vvcbench.workflow.reporting import write_report

with job(snakemake) as plan:
    write_report(
        plan,
        snakemake.input.runs,
        snakemake.input.claims,
        {"Tables": snakemake.input.tables, "Figures": snakemake.input.figures},
        snakemake.output.page,
    )
