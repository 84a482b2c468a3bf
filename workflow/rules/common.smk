from snakemake.exceptions import WorkflowError

from vvcbench import machine
from vvcbench.presentation import catalogue
from vvcbench.solvers import GROUND_TRUTH
from vvcbench.workflow.fingerprints import code_hash, library_code, solving_code, task_fingerprint
from vvcbench.workflow.plan import certifying
from vvcbench.workflow.reruns import reason_to_rerun
from vvcbench.workflow.start import start
from vvcbench.workflow.tasks import files_of

plan = start(workflow, config)

# Every job takes at least one slot, so nothing shares a core with a timed solve, whatever --cores says.
# A cluster's profile makes the slots local, so that they do not throttle its queue.
CORES = machine.real_cores()
workflow.register_resource("cpu_slots", CORES)

ENVIRONMENT = "../../envs/environment.yaml"
REPORTING = code_hash("analysis", "presentation", "workflow/reporting.py") + plan.labels()
TASK_FILE = f"results/{{section}}runs/{plan.name}/{{task}}.json"
EXHIBIT_FILES = [
    *expand("paper_figures/{name}{suffix}", name=catalogue.FIGURES, suffix=[".png", ".pdf"]),
    *expand("paper_figures/{name}.csv", name=list(catalogue.FIGURES)[1:]),
    *expand("paper_figures/{name}{suffix}", name=catalogue.TABLES, suffix=[".md", ".csv", ".tex"]),
]


wildcard_constraints:
    case="[^/]+",


def task_of(wildcards):
    output = TASK_FILE.format(**wildcards)
    if output not in plan.tasks:
        raise WorkflowError(f"The config '{plan.name}' plans no job that writes {output}")
    return plan.tasks[output]


# Snakemake asks for a job's parameters while it plans, and again when it starts the job. It remembers the second
# answer, so a reason that is given only the first time reruns the job once.
planning = {"now": True}


def solver_changed(wildcards):
    return reason_to_rerun(task_of(wildcards)) if planning["now"] else ""


def seats_of(solver):
    return lambda wildcards: task_of(wildcards).seats(solver)


def breadth_records(wildcards):
    if not plan.sizes:
        raise WorkflowError(f"The config '{plan.name}' has no instances under `breadth`; config/config.yaml shows how")
    return plan.outputs("breadth")


def exhibit_inputs(wildcards):
    return catalogue.inputs(plan, wildcards.name)


def exhibit_labels(wildcards):
    return {"item": wildcards.name, "title": catalogue.title(plan, wildcards.name)}


def table_files(stem):
    return [f"{stem}.{suffix}" for suffix in ("json", "csv", "md", "tex")]


def figure_files(stem):
    return [f"{stem}.{suffix}" for suffix in ("json", "csv", "png", "pdf")]
