import math
import sys

from vvcbench.library.grades import GRADES, VERSION

if "benchmark" in sys.argv:
    print(tier.worst_case(CORES), file=sys.stderr)

STATISTICS = code_hash("analysis/runs.py", "benchmark", "presentation")


rule instances:
    """Every grade of one feeder, so that its source is read once."""
    output:
        cases=[tier.case_file(f"{VERSION}-{{feeder}}-{grade}") for grade in GRADES],
    params:
        code=tier.library_code(),
    wildcard_constraints:
        feeder="[a-z0-9]+",
    resources:
        cpu_slots=1,
    log:
        "logs/benchmark/{feeder}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/instances.py"


rule trial:
    """One instance, formulation, solver and seed."""
    input:
        case=lambda wildcards: tier.case_file(wildcards.instance),
    output:
        record=tier.record_file(Trial("{instance}", "{formulation}", "{solver}", "{seed}")),
    params:
        fingerprint=lambda wildcards: job_fingerprint(wildcards.formulation, wildcards.solver, trial_options(wildcards)),
        # A small input counts as unchanged while its checksum is, but the tables beside it may have changed.
        case=lambda wildcards: tier.case_fingerprint(wildcards.instance),
    threads: lambda wildcards: trial_options(wildcards).threads
    resources:
        cpu_slots=lambda wildcards: min(trial_options(wildcards).threads, CORES),
        mem_mb=lambda wildcards: trial_options(wildcards).memory_mb + 500,
        runtime=lambda wildcards: math.ceil(tier.killed_after(Trial.named(wildcards)) / 60) + 2,
    log:
        solver=f"logs/{plan.config.name}/benchmark/{{instance}}/{{formulation}}/{{solver}}/{{seed}}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/trial.py"


rule map_row:
    """One system at one penetration, for every voltage scale."""
    output:
        cells=tier.map_file("{case}", "{penetration}"),
    params:
        case=lambda wildcards: plan.cases[wildcards.case].digest(),
        limits=tier.config.exactness.model_dump_json(exclude={"penetration"}),
        code=solving_code(GROUND_TRUTH) + code_hash("benchmark/jobs.py"),
    resources:
        cpu_slots=1,
        mem_mb=tier.config.exactness.memory_mb + 500,
        runtime=math.ceil(tier.map_row_seconds() / 60) + 10,
    log:
        "logs/benchmark/exactness/{case}/{penetration}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/map_row.py"


rule exactness_map:
    input:
        rows=[tier.map_file(*row) for row in tier.map_rows],
    output:
        figure_files("results/benchmark/exactness"),
    params:
        code=STATISTICS,
    resources:
        cpu_slots=1,
    log:
        "logs/benchmark/exactness.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/exactness.py"


rule statistics:
    input:
        records=tier.record_files(),
    output:
        [table_files(f"results/benchmark/{name}") for name in ("summary", "failed", "contradictions", "seeds", "instances")],
        [figure_files(f"results/benchmark/{name}") for name in ("profiles", "progress", "scaling")],
        runs="results/benchmark/runs.csv",
    params:
        code=STATISTICS,
        pool=tier.config.pool_machines,
    resources:
        cpu_slots=1,
        runtime=60,
    log:
        "logs/benchmark/statistics.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/benchmark_statistics.py"


rule benchmark_page:
    input:
        statistics=rules.statistics.output,
        exactness=rules.exactness_map.output if tier.map_rows else [],
    output:
        page="results/benchmark/report.html",
    resources:
        cpu_slots=1,
    log:
        "logs/benchmark/page.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/benchmark_page.py"
