# The default run: at most 15 minutes on 2 cores. docs/workflow.md explains every key.
# A file given with --configfile overrides the keys that it names.
name: default

# Your own cases, as name: path of its case.yaml. Built-in cases need no entry.
cases: {}

defaults: {time_limit: 50, gap: 1.0e-4, threads: 1, seed: 0, memory_mb: 4096}

# The decomposition certifies every case and scenario below, whether or not it is listed.
ground_truth: {time_limit: 120, gap: 1.0e-5}

runs:
  - cases: [tiny6]
    scenarios: [I, II, III]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip, gurobi, bonmin, couenne]
    time_limit: 10
  - cases: [ieee33, ieee123]
    scenarios: [I]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [scip, gurobi, bonmin, couenne]

paper:
  small: ieee33
  large: ieee123
  stress: ieee33-reverse-flow
  curves: null # a profiles CSV to replace the stand-in curves of both systems
  five_minute_curves: null # likewise for Figs. 7 to 9
  hour: 11
  node: 18

# Table III of the paper.
economics: {service_years: 20, price_per_kva: 308.8, maintenance_share: 0.01}

sensitivity:
  voltage_scale: [0, 10, 100, 1000]
  steps_each_way: [0, 1, 10]
  max_moves: [2, 8, null]
  loss_coefficient: [0, 0.01, 0.04]
