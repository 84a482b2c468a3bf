from pathlib import Path

import vvcbench.workflow.warm_start
from vvcbench.presentation.studies import write_sensitivity
from vvcbench.workflow.job import job

with job(snakemake) as plan:
    write_sensitivity(plan, snakemake.input.rows, Path("results/sensitivity"))
