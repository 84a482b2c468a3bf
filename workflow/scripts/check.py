from pathlib import Path

import vvcbench.workflow.warm_start
from vvcbench.workflow.reporting import check_reproduction

check_reproduction(Path("results"), Path("results/baseline"), snakemake.log.verdict, str(snakemake.config["name"]))
