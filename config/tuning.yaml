# The trials behind the `-tuned` entries of config.yaml. Both models get the same candidates and the same time:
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

runs:
  - cases: [ieee33]
    formulations: [minlp-squared, misocp-hull]
    solvers:
      [scip-no-obbt, scip-norm, scip-scaled, scip-priorities, scip-warm, scip-few-heuristics,
       bonmin-fractional, bonmin-qp-branching, bonmin-lp-branching, bonmin-diving, bonmin-oa, bonmin-hybrid]
    time_limit: 40
