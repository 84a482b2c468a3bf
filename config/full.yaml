# An hour for each solve: snakemake --cores 8 --configfile config/full.yaml
name: full

defaults: {time_limit: 3600, memory_mb: 8192}

runs:
  - cases: [tiny6, ieee33, ieee123]
    scenarios: [I, II, III]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip, gurobi, bonmin, couenne]
