"""The slowest beams are solved first, so that the workers finish together."""

from support import runs

from dishsweep.design.study import Study
from dishsweep.pipeline import synthesize
from dishsweep.pipeline.progress import Silent
from dishsweep.store.folder import ResultsFolder


def test_each_frequency_starts_with_the_plane_farthest_from_the_focus(tmp_path):
    changes = {"sweep.frequency": ["11 GHz", "12 GHz"], "sweep.defocus": ["-1 lambda", "0 lambda", "0.5 lambda"]}
    designs = Study.from_file(runs.write_config(tmp_path, changes)).designs
    given = []
    synthesize.run(designs, [0], ResultsFolder(tmp_path / "out"), lambda tasks, then: given.extend(tasks), Silent())
    planes = [task.arguments[0].plane for task in given]
    expected = [(hertz, defocus) for hertz in (11e9, 12e9) for defocus in (-1, 0.5, 0)]
    assert [(plane.frequency, plane.defocus) for plane in planes] == expected
    assert [task.rank for task in given] == list(range(6))
