if __name__ == "__main__":
    from dishsweep.pipeline import draw
    from dishsweep.pipeline.job import run_job

    run_job(draw.report, snakemake)
