"""The last stages: the plots, and the page."""

from pathlib import Path

from dishsweep.pipeline.events import Progress
from dishsweep.pipeline.job import Job
from dishsweep.store.files import write_text
from dishsweep.survey import open_survey


def plots(job: Job) -> list[Path]:
    from dishsweep.report.figures import draw
    from dishsweep.report.style import save

    survey, names, files = open_survey(job.folder.root), job.plan.figures[job.wildcard], []
    progress = Progress(f"Plots of {job.wildcard}", len(names))
    for name in names:
        files += job.folder.plot_files(name)
        save(draw(survey, name), job.folder.plot_files(name))
        progress.advance()
    return files


def report(job: Job) -> list[Path]:
    from dishsweep.report.page import render

    progress = Progress("Report", 1)
    write_text(job.folder.report, render(open_survey(job.folder.root)))
    progress.advance()
    return [job.folder.report]
