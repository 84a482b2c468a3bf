from vvcbench.workflow.job import job
from vvcbench.workflow.plan import Run
from vvcbench.workflow.solving import solve_job

with job(snakemake) as plan:
    solve_job(plan, Run.named(snakemake.wildcards), snakemake.log.solver)
