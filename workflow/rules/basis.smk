# Snakemake deletes a rule's outputs before it runs again, and a store must resume. So a store is declared by a small
# manifest. The input `request` tells Snakemake whether a job is due.


rule compute_basis:
    """Compute every element's pattern in every plane, fanned out over Dask."""
    input:
        request=SURVEY.request("basis"),
    output:
        manifest=SURVEY.manifest("basis"),
    params:
        key=SURVEY.plan.keys["basis"],
    log:
        SURVEY.log("basis"),
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards, threads: SURVEY.memory_mb(threads),
    run:
        with SURVEY.job("basis", log, threads) as job:
            stages.compute_basis(job)
