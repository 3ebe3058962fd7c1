rule aggregate:
    """survey.zarr, metrics.csv and the verdict."""
    input:
        ancient(RUN.stamp("basis")),
        [ancient(RUN.stamp(f"synthesize-{method}")) for method in RUN.plan.methods],
    output:
        stamp=RUN.stamp("aggregate"),
    log:
        RUN.log("aggregate"),
    shell:
        RUN.script("aggregate")


for group, names in RUN.plan.figures.items():

    rule:
        name:
            f"plot_{group}"
        input:
            ancient(RUN.stamp("aggregate")),
        output:
            [
                report(
                    RUN.plot(name),
                    caption=f"../captions/{name.partition('_')[0]}.rst",
                    category=group.title(),
                    labels={"figure": name},
                )
                for name in names
            ],
            stamp=RUN.stamp(f"plots-{group}"),
        log:
            RUN.log(f"plots-{group}"),
        priority: 1  # the page is the shortest job, so it goes last
        shell:
            RUN.script("plot")


rule write_report:
    """report.html."""
    input:
        ancient(RUN.stamp("aggregate")),
        ancient(RUN.stamp("basis")),
    output:
        stamp=RUN.stamp("report"),
    log:
        RUN.log("report"),
    shell:
        RUN.script("write_report")
