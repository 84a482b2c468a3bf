# Couenne on the ladders and the whole day, with a minute for each solve. It needs a `couenne` on PATH:
# snakemake --cores 8 --configfile config/couenne.yaml
name: couenne

runs:
  - cases: [tiny6, small, large]
    periods: [1, 2, 3, 4, 8]
    formulations: [minlp, minlp-squared, misocp, misocp-hull]
    solvers: [couenne]
    time_limit: 60
  - cases: [small, large]
    formulations: [minlp-squared, misocp-hull]
    solvers: [couenne]
    time_limit: 60

paper: {peer: null, every_nth_day: null, bounds_periods: []}
