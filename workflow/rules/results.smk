if "refine" in RUN.plan.keys:

    rule refine:
        """Extra planes about the best defocus."""
        input:
            ancient(RUN.stamp("basis")),
            [ancient(RUN.stamp(job)) for job in RUN.plan.methods],
        output:
            stamp=RUN.stamp("refine"),
        log:
            RUN.log("refine"),
        threads: RUN.threads
        shell:
            RUN.command


rule aggregate:
    """survey.zarr, metrics.csv and the verdict."""
    input:
        ancient(RUN.stamp("basis")),
        [ancient(RUN.stamp(job)) for job in RUN.plan.methods],
        [ancient(RUN.stamp(job)) for job in RUN.plan.keys if job == "refine"],
    output:
        stamp=RUN.stamp("aggregate"),
    log:
        RUN.log("aggregate"),
    threads: RUN.threads
    shell:
        RUN.command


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
        threads: RUN.threads
        shell:
            RUN.command


rule write_report:
    """report.html."""
    input:
        ancient(RUN.stamp("aggregate")),
        ancient(RUN.stamp("basis")),
        ancient(RUN.stamp("plots-beams")),
    output:
        stamp=RUN.stamp("report"),
    log:
        RUN.log("report"),
    threads: RUN.threads
    shell:
        RUN.command
