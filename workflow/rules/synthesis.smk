rule synthesize:
    """Solve one method's beams for every plane and scan, fanned out over Dask."""
    input:
        request=SURVEY.request("synthesize-{method}"),
        basis=SURVEY.manifests_before("synthesize-{method}"),
    output:
        manifest=SURVEY.manifest("synthesize-{method}"),
    wildcard_constraints:
        method="|".join(SURVEY.methods),
    params:
        key=lambda wildcards: SURVEY.plan.keys[f"synthesize-{wildcards.method}"],
    log:
        SURVEY.log("synthesize-{method}"),
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards, threads: SURVEY.memory_mb(threads),
    run:
        with SURVEY.job(f"synthesize-{wildcards.method}", log, threads) as job:
            stages.synthesize(job, [wildcards.method])


if "refine" in SURVEY.plan.keys:

    rule refine:
        """Add planes about the best defocus."""
        input:
            request=SURVEY.request("refine"),
            basis_and_beams=SURVEY.manifests_before("refine"),
        output:
            manifest=SURVEY.manifest("refine"),
        params:
            key=SURVEY.plan.keys["refine"],
        log:
            SURVEY.log("refine"),
        threads: workflow.cores
        resources:
            mem_mb=lambda wildcards, threads: SURVEY.memory_mb(threads),
        run:
            with SURVEY.job("refine", log, threads) as job:
                stages.refine(job)
