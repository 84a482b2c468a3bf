# The trials behind the `-tuned` entries of config.yaml. Every formulation gets the same time and number of candidates:
# snakemake results/runs.csv --cores 8 --configfile config/tuning.yaml
name: tuning

solvers:
  scip-no-obbt: &no_obbt {base: scip, settings: {propagating/obbt/freq: -1}}
  scip-norm: {<<: *no_obbt, tuning: {cone_form: norm}}
  scip-scaled: {<<: *no_obbt, tuning: {cone_scale: 10}}
  scip-priorities: {<<: *no_obbt, tuning: {priorities: true}}
  scip-warm: {<<: *no_obbt, tuning: {start: rounded}}
  scip-few-heuristics:
    base: scip
    settings: {propagating/obbt/freq: -1, heuristics/nlpdiving/freq: -1, heuristics/undercover/freq: -1, heuristics/mpec/freq: -1}
  bonmin-fractional: {base: bonmin, settings: {variable_selection: most-fractional}}
  bonmin-qp-branching: {base: bonmin, settings: {variable_selection: qp-strong-branching}}
  bonmin-lp-branching: {base: bonmin, settings: {variable_selection: lp-strong-branching}, tuning: {cone_form: quotient}}
  bonmin-diving: {base: bonmin, settings: {heuristic_dive_fractional: "yes", number_before_trust: 0}}
  bonmin-oa: {base: bonmin, settings: {algorithm: B-OA}, tuning: {cone_form: quotient}}
  bonmin-hybrid: {base: bonmin, settings: {algorithm: B-Hyb}, tuning: {cone_form: quotient}}
  highs-warm: &warm {base: highs, tuning: {start: rounded}}
  highs-interior: {<<: *warm, settings: {mip_lp_solver: ipm}}
  highs-no-presolve: {<<: *warm, settings: {presolve: "off"}}
  highs-devex: {<<: *warm, settings: {simplex_dual_edge_weight_strategy: 1}}
  highs-few-heuristics:
    <<: *warm
    settings: {mip_heuristic_effort: 0.0, mip_heuristic_run_rins: false, mip_heuristic_run_rens: false}
  highs-interior-cold: {base: highs, settings: {mip_lp_solver: ipm}}

runs:
  - cases: [ieee33]
    formulations: [minlp-squared, misocp-hull, lindistflow, misocp-safe]
    solvers:
      [scip-no-obbt, scip-norm, scip-scaled, scip-priorities, scip-warm, scip-few-heuristics,
       bonmin-fractional, bonmin-qp-branching, bonmin-lp-branching, bonmin-diving, bonmin-oa, bonmin-hybrid]
    time_limit: 40
  # A linear model has nothing for Bonmin to do, so HiGHS takes its place.
  - cases: [ieee33]
    formulations: [milp]
    solvers:
      [scip-no-obbt, scip-norm, scip-scaled, scip-priorities, scip-warm, scip-few-heuristics,
       highs-warm, highs-interior, highs-no-presolve, highs-devex, highs-few-heuristics, highs-interior-cold]
    time_limit: 40
