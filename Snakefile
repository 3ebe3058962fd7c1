"""dishsweep: basis → synthesize → aggregate → plots, report.

    snakemake --cores 2 [--configfile my.yaml] [--config out=DIR]

There is no `configfile:` line, so a user's file inherits nothing from config/config.yaml.
"""

from pathlib import Path

from dishsweep.pipeline.snakefile import begin

RUN = begin(workflow, config, Path(str(workflow.current_basedir)) / "config" / "config.yaml")


report: "workflow/captions/workflow.rst"


include: "workflow/rules/basis.smk"
include: "workflow/rules/synthesis.smk"
include: "workflow/rules/results.smk"


rule all:
    default_target: True
    localrule: True
    input:
        [RUN.stamp(job) for job in RUN.plan.keys],


onstart:
    RUN.start()


onsuccess:
    RUN.conclude()
