# An hour for each solve: snakemake --cores 8 --configfile config/full.yaml
name: full

defaults: {time_limit: 3600, memory_mb: 8192}

runs:
  - cases: [small, large]
    periods: [1, 2, 4, 8, 12]
    seeds: [0, 1, 2, 3, 4]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip-cold, scip-warm, scip, bonmin-tuned, bonmin, gurobi, couenne, cplex]
  - cases: [tiny6, small, large]
    scenarios: [I, II, III]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip, gurobi, bonmin, couenne]
  - cases: [small, large]
    scenarios: [I, II]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip-cold, bonmin-tuned, cplex, knitro]

# The full tier, for a cluster: snakemake benchmark --configfile config/full.yaml --profile workflow/profiles/slurm
benchmark:
  ground_truth: {time_limit: 3600, memory_mb: 8192}
  runs:
    - instances: [v1-*, v2-*]
      formulations: [minlp, minlp-squared, misocp, misocp-hull]
      solvers: [scip, scip-tuned, bonmin, bonmin-tuned, gurobi, couenne]
      seeds: [0, 1, 2]
    - instances: [v1-*, v2-*]
      formulations: [lindistflow, misocp-safe]
      solvers: [scip, scip-tuned, gurobi]
    - instances: [v1-*, v2-*]
      formulations: [milp]
      solvers: [highs, highs-tuned, gurobi]
  exactness: {time_limit: 300, gap: 1.0e-4}
