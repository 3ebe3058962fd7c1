"""Everyday xarray, on a new store either way and on a released one."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support import runs

from dishsweep import open_survey


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    methods = [
        {"method": "max_gain"},
        {"method": "constrained", "name": "höchst", "sidelobe_db": -60, "main_beam_radius_deg": 5},
    ]
    return runs.survey_of(tmp_path_factory.mktemp("xarray"), {"synthesis": methods}).location.survey


@pytest.mark.filterwarnings("ignore:.*old definition")
@pytest.mark.parametrize("way", ["open_survey", "open_zarr", "released"])
@pytest.mark.slow
def test_everyday_operations(store, way, tmp_path):
    path = runs.ROOT / "tests/fixtures/format-1.zip" if way == "released" else store
    data = xr.open_zarr(path) if way == "open_zarr" else open_survey(path).dataset
    ok = data.where(data.status == "ok")
    assert int(ok.gain_dbi.count()) == int((data.status == "ok").sum()) < data.status.size
    assert set(data.gain_dbi.idxmax("synthesis").values.flat) == {"max_gain"}
    joined = xr.concat([data.isel(synthesis=[0]), data.isel(defocus=[0])], "run", join="outer", data_vars="all")
    assert joined.status.isnull().any() and joined.sizes["run"] == 2
    assert set(data.gain_dbi.groupby(data.status.compute()).max().status.values) == {"ok", "infeasible"}
    assert set(data[["gain_dbi", "status"]].to_dataframe().status) == {"ok", "infeasible"}
    line = data.gain_dbi.sel(synthesis="max_gain").isel(frequency=0, defocus=0, scan_phi=0)
    assert line.plot(ax=Figure().subplots()) is not None
    data.assign(weight_real=data.weight.real, weight_imag=data.weight.imag).drop_vars("weight").to_netcdf(
        tmp_path / "a.nc"
    )
    with xr.open_dataset(tmp_path / "a.nc") as back:
        np.testing.assert_array_equal(back.weight_imag, data.weight.imag)
        assert back.synthesis.values.tolist() == data.synthesis.values.tolist()
