rule aggregate:
    """Write survey.zarr and metrics.csv. The last table stays until the new survey is whole."""
    input:
        request=SURVEY.request("aggregate"),
        basis_and_beams=SURVEY.manifests_before("aggregate"),
    output:
        table=update(str(SURVEY.folder.table)),
        manifest=SURVEY.manifest("aggregate"),
    params:
        key=SURVEY.plan.keys["aggregate"],
    log:
        SURVEY.log("aggregate"),
    threads: workflow.cores
    resources:
        mem_mb=lambda wildcards, threads: SURVEY.memory_mb(threads),
    run:
        with SURVEY.job("aggregate", log, threads) as job:
            stages.aggregate(job)


for group, names in SURVEY.plan.figures.items():

    rule:
        """Draw one group of plots, a Dask task for each."""
        name:
            f"plot_{group}"
        input:
            request=SURVEY.request(f"plots-{group}"),
            survey=SURVEY.manifests_before(f"plots-{group}"),
        output:
            png=[
                report(
                    SURVEY.plot(name, "png"),
                    caption=f"../captions/{name.partition('_')[0]}.rst",
                    category=group.title(),
                    labels={"figure": name},
                )
                for name in names
            ],
            pdf=[SURVEY.plot(name, "pdf") for name in names],
            manifest=SURVEY.manifest(f"plots-{group}"),
        params:
            key=SURVEY.plan.keys[f"plots-{group}"],
            group=group,
        log:
            SURVEY.log(f"plots-{group}"),
        threads: workflow.cores
        resources:
            mem_mb=lambda wildcards, threads: SURVEY.memory_mb(threads),
        run:
            with SURVEY.job(f"plots-{params.group}", log, threads) as job:
                stages.draw_results(job, [params.group])


rule write_report:
    """Write report.html."""
    input:
        request=SURVEY.request("report"),
        survey_and_plots=SURVEY.manifests_before("report"),
    output:
        page=str(SURVEY.folder.report),
        manifest=SURVEY.manifest("report"),
    params:
        key=SURVEY.plan.keys["report"],
    log:
        SURVEY.log("report"),
    threads: 1
    resources:
        mem_mb=SURVEY.memory_mb(1),
    run:
        with SURVEY.job("report", log, threads) as job:
            stages.draw_results(job, page=True)
