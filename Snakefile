"""dishsweep: basis → synthesize → aggregate → plots, report.

    snakemake --cores 2 [--configfile my.yaml] [--config out=DIR] [results/my/metrics.csv]

There is no `configfile:` line, so a user's file inherits nothing from config/config.yaml.
"""

from dishsweep.pipeline import stages
from dishsweep.pipeline.snakefile import SurveyWorkflow

SURVEY = SurveyWorkflow(workflow, config, home=workflow.current_basedir)


report: "workflow/captions/workflow.rst"


include: "workflow/rules/basis.smk"
include: "workflow/rules/synthesis.smk"
include: "workflow/rules/results.smk"


rule all:
    """Make everything. The rule has a body so that it always runs, and `onsuccess` always prints the verdict."""
    default_target: True
    localrule: True
    input:
        [SURVEY.manifest(job) for job in SURVEY.plan.keys],
    log:
        SURVEY.log("all"),
    run:
        pass


onstart:
    SURVEY.start()


onsuccess:
    SURVEY.finish()


onerror:
    SURVEY.finish()
