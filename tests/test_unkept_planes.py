"""With `keep_basis: false`, the workers get their first plane before the later designs have been looked at."""

from support import runs

from dishsweep.design.study import Study
from dishsweep.pipeline import synthesize
from dishsweep.pipeline.progress import Reporter
from dishsweep.store.folder import ResultsFolder


def test_planes_are_handed_out_design_by_design_and_finished_ones_are_counted(tmp_path, capsys):
    changes = {"keep_basis": False, "vary": {"feed.array.spacing": ["0.5 lambda", "0.6 lambda", "0.7 lambda"]}}
    designs = Study.from_file(runs.write_config(tmp_path, changes)).designs
    plane_count = len(designs[0].sweep.planes)
    folder = ResultsFolder(tmp_path / "out")
    folder.batches.mkdir(parents=True)
    for method in range(len(designs[2].batches)):
        for _, (_, order) in list(synthesize.due(designs[2], method, folder)):
            order.path.touch()
    designs_described = []

    def run_tasks(tasks, then):
        for task in tasks:
            designs_described.append(len(list(folder.hardware("any").parent.iterdir())))
            then(task, None)

    synthesize.run_unkept(designs, folder, run_tasks, Reporter())
    assert designs_described == [2] * plane_count + [3] * plane_count
    last_line = capsys.readouterr().out.splitlines()[-1]
    assert last_line == f"Planes, with their beams: {3 * plane_count} of {3 * plane_count}"
