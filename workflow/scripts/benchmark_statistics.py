from pathlib import Path

from vvcbench.benchmark.plan import BenchmarkPlan
from vvcbench.benchmark.reporting import write_statistics
from vvcbench.workflow.job import job

with job(snakemake) as plan:
    write_statistics(BenchmarkPlan(plan), Path("results/benchmark"))
