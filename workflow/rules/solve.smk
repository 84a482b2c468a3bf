import re


rule case:
    """Copy a case, with the config's changes, to where its records go."""
    output:
        plan.case_files("{case}"),
    params:
        content=lambda wildcards: plan.cases[wildcards.case].digest(),
    wildcard_constraints:
        case="|".join(map(re.escape, plan.cases)),
    resources:
        cpu_slots=1,
    log:
        f"logs/{plan.config.name}/{{case}}/case.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/case.py"


rule hour_case:
    """One hour in 5-minute steps, with taps and capacitors held at the day's schedule."""
    input:
        day=plan.record_file(certifying(plan.small)),
    output:
        plan.case_files(plan.hour),
    params:
        hour=plan.config.paper.hour,
        curves=str(plan.five_minute_curves),
    resources:
        cpu_slots=1,
    log:
        f"logs/{plan.config.name}/{plan.hour}/case.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/hour_case.py"


rule solve:
    """One case, scenario, formulation and solver. Whatever the solver does, the job ends with a record."""
    input:
        case=plan.case_files("{case}"),
    output:
        record=plan.record_file(Run("{case}", "{scenario}", "{formulation}", "{solver}")),
    params:
        fingerprint=lambda wildcards: job_fingerprint(wildcards.formulation, wildcards.solver, job_options(wildcards)),
    priority: 1
    threads: lambda wildcards: job_options(wildcards).threads
    resources:
        cpu_slots=lambda wildcards: plan.cpu_slots(Run.named(wildcards)),
        mem_mb=lambda wildcards: job_options(wildcards).memory_mb + 500,
        runtime=lambda wildcards: plan.minutes(Run.named(wildcards)),
    log:
        solver=f"logs/{plan.config.name}/{{case}}/{{scenario}}/{{formulation}}/{{solver}}.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/solve.py"


rule runs:
    input:
        records=plan.record_files(),
    output:
        table=report("results/runs.csv", category="Runs and claims"),
    params:
        code=REPORTING,
    resources:
        cpu_slots=1,
    log:
        "logs/runs.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/runs.py"
