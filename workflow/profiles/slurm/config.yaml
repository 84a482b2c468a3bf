# snakemake --profile workflow/profiles/slurm; docs/cluster.md explains the choices.
executor: slurm
jobs: 100 # submitted at a time
cores: 1024 # no cap of ours: with fewer, Snakemake would book less than a solve's `threads`
keep-going: true
latency-wait: 60 # seconds for a file to show on a shared file system
slurm-logdir: logs/slurm

# For jobs whose rule names none. A solve takes its threads, memory and run time from the config.
default-resources:
  mem_mb: 2000
  runtime: 15 # minutes
  # slurm_account: my-project
  # slurm_partition: compute
  # constraint: my-cpu-model
