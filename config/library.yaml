# The quick tier, with the decomposition on the whole library. It gives results/baseline/instances.csv:
# snakemake benchmark --cores 8 --configfile config/library.yaml
benchmark:
  certify: [v1-*]
  ground_truth: {time_limit: 60}
