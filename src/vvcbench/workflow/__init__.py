"""What the Snakemake workflow runs: its config, its plan of jobs, and the body of each job."""
