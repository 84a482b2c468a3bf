import sys

from vvcbench import machine
from vvcbench.benchmark.plan import BenchmarkPlan, Trial
from vvcbench.errors import InputError
from vvcbench.presentation import catalogue
from vvcbench.workflow.plan import GROUND_TRUTH, Plan, Run, certifying, code_hash, job_fingerprint, solving_code

try:
    plan = Plan(config, (workflow.overwrite_configfiles or ["config/config.yaml"])[-1])
    tier = BenchmarkPlan(plan)
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

# Every job takes at least one slot, so nothing shares a core with a timed solve, whatever --cores says.
# A cluster's profile makes the slots local, so that they do not throttle its queue.
CORES = machine.real_cores()
workflow.register_resource("cpu_slots", CORES)

ENVIRONMENT = "../../envs/environment.yaml"
REPORTING = code_hash("analysis", "presentation", "workflow/reporting.py")
EXHIBIT_FILES = [
    *expand("paper_figures/{name}{suffix}", name=catalogue.FIGURES, suffix=[".png", ".pdf"]),
    *expand("paper_figures/{name}.csv", name=list(catalogue.FIGURES)[1:]),
    *expand("paper_figures/{name}{suffix}", name=catalogue.TABLES, suffix=[".md", ".csv", ".tex"]),
]


wildcard_constraints:
    case="[^/]+",
    scenario="I{1,3}",
    formulation="[^/]+",
    solver="[^/]+",


def job_options(wildcards):
    return plan.jobs[Run.named(wildcards)]


def trial_options(wildcards):
    return tier.jobs[Trial.named(wildcards)]


def exhibit_inputs(wildcards):
    return catalogue.inputs(plan, wildcards.name)


def exhibit_labels(wildcards):
    return {"item": wildcards.name, "title": catalogue.ITEMS[wildcards.name].title}


def table_files(stem):
    return [f"{stem}.{suffix}" for suffix in ("json", "csv", "md", "tex")]


def figure_files(stem):
    return [f"{stem}.{suffix}" for suffix in ("json", "csv", "png", "pdf")]
