import vvcbench.workflow.warm_start
from vvcbench.workflow.job import job
from vvcbench.workflow.reporting import write_exhibit

with job(snakemake) as plan:
    write_exhibit(plan, snakemake.output.note)
