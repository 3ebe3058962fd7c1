# A rule's output is a stamp, not its stores: Snakemake deletes outputs before a rerun, and stores must resume.
# Inputs are ancient because a stamp is removed whenever anything that its job depends on changes.


rule compute_basis:
    """Every element's pattern in every plane, fanned out over Dask."""
    output:
        stamp=RUN.stamp("basis"),
    log:
        RUN.log("basis"),
    threads: RUN.threads(workflow.cores)
    shell:
        RUN.script("compute_basis")
