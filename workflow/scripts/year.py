from pathlib import Path

import vvcbench.workflow.warm_start
from vvcbench.presentation.studies import write_year
from vvcbench.workflow.job import job

with job(snakemake) as plan:
    write_year(plan, snakemake.input.months, Path("results/year"))
