from pathlib import Path

import vvcbench.workflow.warm_start
from vvcbench.workflow.benchmarking import write_page
from vvcbench.workflow.job import job

with job(snakemake) as plan:
    write_page(plan, Path("results/benchmark"))
