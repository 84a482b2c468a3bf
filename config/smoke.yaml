# Every step of the workflow in under 2 minutes: snakemake --cores 8 --configfile config/smoke.yaml
name: smoke

runs:
  - cases: [tiny6]
    scenarios: [I]
    formulations: [minlp-squared, misocp]
    solvers: [scip, gurobi, bonmin, couenne]
    time_limit: 10
  # The independent MINLP answer of Figs. 15 and 16.
  - cases: [small]
    formulations: [minlp-squared]
    solvers: [bonmin]
    time_limit: 45
