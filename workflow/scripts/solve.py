import vvcbench.workflow.warm_start
from vvcbench.workflow.job import job
from vvcbench.workflow.solving import run_task

with job(snakemake) as plan:
    run_task(plan.tasks[snakemake.output[0]], snakemake.log.solver)
