# A rule's output is a stamp, not its stores: Snakemake deletes outputs before a rerun, and stores must resume.
# Inputs are ancient because a job is given a new stamp whenever anything that it depends on changes.
# A job only waits for the run's one cluster, so it takes no core of its own, and the methods all run at once.


rule compute_basis:
    """Every element's pattern in every plane, fanned out over Dask."""
    output:
        stamp=RUN.stamp("basis"),
    log:
        RUN.log("basis"),
    threads: RUN.threads
    shell:
        RUN.command
