from pathlib import Path

import vvcbench.workflow.warm_start
from vvcbench.presentation.studies import write_year_claims
from vvcbench.workflow.job import job

with job(snakemake):
    write_year_claims(snakemake.input.months, Path("results/year"))
