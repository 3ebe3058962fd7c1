"""A large survey's variables are read in little memory, with the same values."""

import numpy as np

from dishsweep.store import variables
from dishsweep.store.arrays import Group, NewGroup


def stored(path, values):
    group = NewGroup(path)
    sizes = dict(zip(("synthesis", "defocus", "element"), values.shape, strict=True))
    group.create("values", sizes, float, {}, chunks=(1, 2, 3))[...] = values
    group.finish(path, {})
    return variables.Variables(Group(path), {})


def test_a_list_of_defocuses_is_read_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(variables, "_MOST_KEPT_BYTES", 0)
    values = np.arange(42.0).reshape(2, 7, 3)
    survey = stored(tmp_path, values)
    defocuses = [0, 1, 6, 3]
    np.testing.assert_array_equal(survey.take("values", {"defocus": defocuses}), values[:, defocuses])
    np.testing.assert_array_equal(survey.take("values", {"synthesis": 1, "defocus": defocuses}), values[1, defocuses])


def test_an_empty_metric_takes_no_memory(tmp_path):
    empty = stored(tmp_path, np.full((2, 7, 3), np.nan)).take("values")
    assert empty.shape == (2, 7, 3)
    assert np.isnan(empty).all()
    assert not any(empty.strides)
