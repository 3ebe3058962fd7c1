if __name__ == "__main__":
    from dishsweep.pipeline import synthesize
    from dishsweep.pipeline.job import run_job

    run_job(synthesize.run, snakemake)
