from vvcbench.benchmark.jobs import solve_trial
from vvcbench.benchmark.plan import BenchmarkPlan, Trial
from vvcbench.workflow.job import job

with job(snakemake) as plan:
    solve_trial(BenchmarkPlan(plan), Trial.named(snakemake.wildcards), snakemake.log.solver)
