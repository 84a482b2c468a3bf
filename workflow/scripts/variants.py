import vvcbench.workflow.warm_start
from vvcbench.workflow.job import job
from vvcbench.workflow.studies import write_variants

with job(snakemake) as plan:
    write_variants(plan, snakemake.output.rows)
