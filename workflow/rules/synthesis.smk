rule synthesize:
    """One method's beams for every plane and scan, fanned out over Dask."""
    input:
        ancient(RUN.stamp("basis")),
    output:
        stamp=RUN.stamp("synthesize-{method}"),
    log:
        RUN.log("synthesize-{method}"),
    threads: RUN.threads
    shell:
        RUN.command
