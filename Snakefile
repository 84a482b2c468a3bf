from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/attainable.smk"
include: "workflow/rules/benchmark.smk"
include: "workflow/rules/breadth.smk"


rule all:
    """Solve everything, and write every table and figure, the claims and the report."""
    default_target: True
    input:
        report="results/report.html",
        runs=rules.runs.output,
        claims=rules.claims.output,
        comparison=rules.comparison.output,
        exhibits=EXHIBIT_FILES,


rule breadth:
    """MISOCP or MINLP across the library's feeders, with the feeder as the unit."""
    input:
        rules.across_feeders.output,


rule year:
    """The three scenarios and the paper's claims on each of the 366 days of the source series."""
    input:
        rules.year_summary.output,
        rules.year_claims.output,


rule attainable:
    """Could any curves give the paper's Table II?"""
    input:
        rules.attainable_region.output,
        rules.attainable_ranges.output,
        rules.attainable_witness.output,


rule sensitivity:
    """The effect of the choices that the paper leaves open."""
    input:
        rules.sensitivity_summary.output,


rule speed:
    """The decomposition against the general solvers, and its growth with periods, buses and devices."""
    input:
        rules.time_decomposition.output,
        rules.time_storage.output,


rule benchmark:
    """The instance library, the solver statistics and the exactness map."""
    input:
        rules.benchmark_page.output,
