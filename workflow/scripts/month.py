import vvcbench.workflow.warm_start
from vvcbench.workflow.job import job
from vvcbench.workflow.studies import write_month

with job(snakemake) as plan:
    write_month(plan, int(snakemake.wildcards.month), snakemake.output.days)
