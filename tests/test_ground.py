"""Places on the Earth, and regions from GeoJSON. The geometry is checked against formulas that are written out here."""

import json

import numpy as np
import pytest
from support import runs

from dishsweep.design.study import load_design
from dishsweep.errors import DishsweepError
from dishsweep.ground.orbit import Orbit
from dishsweep.ground.regions import Ground
from dishsweep.optics.fields.directions import BORESIGHT, polar_angles

ORBIT = Orbit(42, (35, 39))
ORBIT_KEYS = {"longitude_deg": 42, "aim": {"longitude_deg": 35, "latitude_deg": 39}}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry):
    return {"type": "Feature", "properties": {"name": "Ünïcode"}, "geometry": geometry}


def collection(*geometries, **members):
    return {"type": "FeatureCollection", **members, "features": list(map(feature, geometries))}


def region_of(tmp_path, content, orbit=ORBIT, may_be_hidden=False, encoding="utf-8"):
    name = f"region{len(list(tmp_path.iterdir()))}.geojson"
    text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
    (tmp_path / name).write_text(text, encoding=encoding)
    return Ground(tmp_path, orbit).region(name, may_be_hidden)


def holds(region, orbit, *places):
    return region.coverage.holds(BORESIGHT, orbit.directions(*np.transpose(places)), 0).tolist()


def difference(one, other):
    """The area in only one of two regions, as a share of the first."""
    return one.coverage.shape.symmetric_difference(other.coverage.shape).area / one.coverage.shape.area


@pytest.mark.parametrize(("place", "theta_deg", "phi_deg"), [((29, 41), 0.7551, 196.83), ((44, 37), 1.2227, 11.20)])
def test_the_reference_places(place, theta_deg, phi_deg):
    theta, phi = np.degrees(polar_angles(ORBIT.directions(*place)))
    assert theta == pytest.approx(theta_deg, abs=5e-5)
    assert phi % 360 == pytest.approx(phi_deg, abs=5e-3)


@pytest.mark.parametrize("seed", range(5))
def test_directions_agree_with_the_ellipsoid_written_out_and_lead_back(seed):
    random = np.random.default_rng(seed)
    satellite = random.uniform(-180, 180)
    longitudes = satellite + random.uniform(-55, 55, 20)
    latitudes = random.uniform(-60, 60, 20)
    orbit = Orbit(satellite, (longitudes[0], latitudes[0]))

    squared_eccentricity = (2 - 1 / 298.257223563) / 298.257223563
    east, north = np.radians([longitudes - satellite, latitudes])
    normal = 6378.137 / np.sqrt(1 - squared_eccentricity * np.sin(north) ** 2)
    rays = normal * [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    rays[2] *= 1 - squared_eccentricity
    rays[0] -= 42164.17
    rays /= np.linalg.norm(rays, axis=0)

    directions = orbit.directions(longitudes, latitudes)
    np.testing.assert_allclose(directions.T @ directions, rays.T @ rays, atol=1e-13)
    np.testing.assert_allclose(directions[:, 0], BORESIGHT, atol=1e-12)
    np.testing.assert_allclose(orbit.places(directions), [longitudes, latitudes], atol=1e-7)
    x, y, _ = orbit.directions(longitudes[0] + np.array([1, 0]), latitudes[0] - np.array([0, 1]))
    assert x[0] > 0 and y[1] > 0  # east and south


def test_the_horizon():
    orbit = Orbit(0, (0, 0))
    assert orbit.sees([81.2, 81.4, 0, 0, 180], [0, 0, -81.2, -81.5, 0]).tolist() == [True, False, True, False, False]
    assert np.degrees(np.arccos(orbit.horizon[2])).max() == pytest.approx(8.7005, abs=1e-4)
    assert np.isnan(orbit.places(np.array([[np.sin(0.16), 0], [0, 0], [np.cos(0.16), -1]]))).all()


MAINLAND = polygon(box(28, 36, 40, 42), box(33, 38, 35, 40))
ISLAND = polygon(box(42, 34, 43, 35))
BOTH = {"type": "MultiPolygon", "coordinates": [MAINLAND["coordinates"], ISLAND["coordinates"]]}


def mercator(ring):
    longitude, latitude = np.radians(ring).T
    return (6378137 * np.column_stack([longitude, np.arctanh(np.sin(latitude))])).tolist()


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


def redrawn(change):
    return [polygon(*map(change, part["coordinates"])) for part in (MAINLAND, ISLAND)]


def test_a_region_has_its_parts_and_holes_and_follows_the_parallels(tmp_path):
    region = region_of(tmp_path, BOTH)
    inside = [(29, 37), (42.5, 34.5), (34, 41.99), (34, 36.01), (32.99, 39)]
    outside = [(34, 39), (41, 35.5), (34, 42.01), (34, 35.99)]
    assert holds(region, ORBIT, *inside, *outside) == [True] * 5 + [False] * 4
    assert region.passed_over == 0 and not region.looks_swapped


@pytest.mark.parametrize(
    "content",
    [
        feature(BOTH),
        collection(MAINLAND, None, ISLAND, polygon(), crs=named("urn:ogc:def:crs:OGC:1.3:CRS84")),
        collection(MAINLAND, MAINLAND, ISLAND, crs=named("urn:ogc:def:crs:EPSG::4326")),
        collection(*redrawn(mercator), crs=named("urn:ogc:def:crs:EPSG::3857")),
        collection(*redrawn(mercator), crs={"type": "EPSG", "properties": {"code": 3857}}),
        collection(*redrawn(lambda ring: ring[::-1])),
        collection(*redrawn(lambda ring: ring[:-1])),
        collection(*redrawn(lambda ring: [[*place, 120.5] for place in ring for _ in range(2)])),
        collection(*redrawn(lambda ring: [[str(x), str(y)] for x, y in ring])),
        {"type": "GeometryCollection", "geometries": [MAINLAND, {"type": "Point", "coordinates": [0, 0]}, ISLAND]},
        "".join(f"\x1e{json.dumps(feature(part))}\n" for part in (MAINLAND, ISLAND)),
        "\r\n".join(json.dumps(feature(part), indent="\t") for part in (MAINLAND, ISLAND)),
        [feature(MAINLAND), feature(ISLAND)],
    ],
    ids=range(13),
)
def test_every_way_to_write_a_region_gives_the_same(tmp_path, content):
    assert difference(region_of(tmp_path, BOTH), region_of(tmp_path, content)) < 1e-4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_every_encoding_gives_the_same(tmp_path, encoding):
    assert difference(region_of(tmp_path, BOTH), region_of(tmp_path, feature(BOTH), encoding=encoding)) == 0


@pytest.mark.parametrize("satellite", [172, -175])
def test_a_region_across_the_antimeridian(tmp_path, satellite):
    orbit = Orbit(satellite, (179, -17))
    cut = region_of(tmp_path, collection(polygon(box(176, -20, 180, -15)), polygon(box(-180, -20, -177, -15))), orbit)
    assert holds(cut, orbit, (179.99, -17), (180, -17), (-178, -17), (-176, -17)) == [True, True, True, False]
    assert len(cut.coverage.outlines) == 1
    with_seam = [[176, -20], [180, -20], [-180, -20], [-177, -20], [-177, -15], [176, -15]]
    for ring in (box(176, -20, -177, -15), box(176, -20, 183, -15), box(-184, -20, -177, -15), with_seam):
        assert difference(cut, region_of(tmp_path, polygon(ring), orbit)) < 1e-3


def test_a_zone_may_reach_beyond_the_horizon_and_round_a_pole(tmp_path):
    cap = polygon([*([longitude, 60] for longitude in range(-180, 181, 30)), [180, 90], [-180, 90]])
    zone = region_of(tmp_path, cap, may_be_hidden=True)
    assert holds(zone, ORBIT, (42, 61), (80, 70), (42, 59)) == [True, True, False]
    with pytest.raises(DishsweepError, match="a satellite at 42° E cannot see"):
        region_of(tmp_path, cap)
    with pytest.raises(DishsweepError, match="beyond its horizon"):
        region_of(tmp_path, polygon(box(-130, 30, -120, 40)), may_be_hidden=True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "has no polygon; draw"),
        (json.dumps(BOTH)[:60], "ends too early"),
        ('{\n"type": Polygon}', "line 2, column 9: is not JSON"),
        ("<?xml version='1.0'?><kml/>", "is XML"),
        ("[" * 100_000, "nested too deeply"),
        ({"type": "Topology", "arcs": []}, "is TopoJSON"),
        ({"rings": [box(0, 0, 1, 1)]}, "has no `type`"),
        ({"type": "LineString", "coordinates": box(0, 0, 1, 1)}, "convert its lines to polygons"),
        (collection(ISLAND, {"type": "Polygon", "coordinates": box(0, 0, 1, 1)}), "feature 2: a ring is not a list"),
        (polygon([[30, 30], [31, None], [31, 31]]), "a ring is not a list of pairs"),
        (polygon([[30, 30], [31, 31]]), "fewer than three points"),
        (polygon([[30, 30], [31, 31], [32, 32]]), "enclose no area"),
        (polygon(box(-8, 110, -6, 115)), "latitude of 115°, so its coordinates are swapped"),
        (polygon(box(-50, 10, -45, 15)), "cannot see 50° W, 10° N; longitude and latitude may be swapped"),
        (polygon(box(140, 10, 145, 15)), "cannot see 140° E, 10° N, which is beyond its horizon"),
        (polygon(mercator(box(28, 36, 40, 42))), "not in degrees; save it in WGS 84"),
        (collection(ISLAND, crs=named("EPSG:99999")), "coordinate system .* is not known"),
        (collection(ISLAND, crs=named("my own")), "coordinate system .* is not known"),
    ],
    ids=range(18),
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, content, words):
    with pytest.raises(DishsweepError, match=rf"region0\.geojson: .*{words}"):
        region_of(tmp_path, content)


def checked(tmp_path, capsys, changes, **files):
    for name, content in files.items():
        (tmp_path / f"{name}.geojson").write_text(json.dumps(content), encoding="utf-8")
    on_orbit = {"orbit": ORBIT_KEYS, "sweep": {}} | changes
    code = runs.command(
        "check", runs.write_config(tmp_path, {key: value for key, value in on_orbit.items() if value is not None})
    )
    return code or capsys.readouterr().out


SHAPED = {"method": "shaped", "region": "land.geojson"}


def test_check_describes_the_region_and_warns_of_swapped_coordinates(tmp_path, capsys):
    changes = {"synthesis": [SHAPED | {"keep_out": [{"region": "zone.geojson", "depth_db": -20}]}]}
    zone = collection(polygon(box(30, 0, 40, 10)), {"type": "Point", "coordinates": [35, 5]})
    text = checked(tmp_path, capsys, changes, land=BOTH, zone=zone)
    assert "at 42° E, aimed at 35° E, 39° N" in text and "in 2 polygons" in text and "-20 dB over" in text
    assert "zone.geojson has 1 point(s) or line(s)" in text and "swapped" not in text
    swapped = collection(*redrawn(lambda ring: [place[::-1] for place in ring]))
    assert "land.geojson lies beside the aim" in checked(tmp_path, capsys, {"synthesis": [SHAPED]}, land=swapped)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"synthesis": [SHAPED], "orbit": None}, "synthesis[0].region: is on the ground, so it needs the satellite's"),
        ({"synthesis": [SHAPED], "sweep.scan_theta_deg": [0, 1]}, "cannot move with the scans"),
        ({"synthesis": [SHAPED | {"radius_deg": 1}]}, "give exactly one of"),
        ({"synthesis": [SHAPED | {"region": "none.geojson"}]}, "none.geojson: does not exist"),
        ({"synthesis": [SHAPED | {"keep_out": [{"region": "land.geojson", "depth_db": -9}]}]}, "touches the region"),
        ({"orbit": {"longitude_deg": 110, "aim": {"longitude_deg": -7, "latitude_deg": 110}}}, "may be swapped"),
        ({"orbit": {"longitude_deg": -100, "aim": ORBIT_KEYS["aim"]}}, "at 100° W cannot see 35° E, 39° N"),
        ({"sweep": {"beams": {"listed": [{"longitude_deg": 150, "latitude_deg": 0}]}}}, "beam 0: a satellite at 42° E"),
        ({"sweep": {"beams": {"listed": [{"longitude_deg": 40, "latitude_deg": 0}]}}, "orbit": None}, "add `orbit`"),
        ({"sweep.beams": {"listed": [{"longitude_deg": 40, "theta_deg": 1}]}}, "give either theta_deg"),
        ({"goal": {"maximize": "coverage_eirp_dbw"}}, "coverage_eirp_dbw needs a region"),
        ({"synthesis": [{"method": "for_goal", "radius_deg": 1}], "goal": {"maximize": "gain_dbi"}}, "has a region"),
    ],
    ids=range(12),
)
def test_an_impossible_config_is_refused(tmp_path, capsys, changes, words):
    assert words in checked(tmp_path, capsys, changes, land=BOTH)


def test_beams_may_be_given_on_the_ground(tmp_path, capsys):
    (tmp_path / "beams.csv").write_text("Name;Lat;Long\nwest;41;29\neast;37,0;44\naim;39;35\n", encoding="utf-8")
    places = [{"longitude_deg": east, "latitude_deg": north} for east, north in ((29, 41), (44, 37), (35, 39))]
    for beams in ({"file": "beams.csv"}, {"listed": places}):
        changes = {"orbit": ORBIT_KEYS, "sweep": {"beams": beams}}
        scans = load_design(runs.write_config(tmp_path, changes)).sweep.scans
        np.testing.assert_allclose(scans, [[0.7551, 196.83], [1.2227, 11.20], [0, 0]], atol=5e-3)
    assert "misses the Earth" in checked(tmp_path, capsys, {"sweep.scan_theta_deg": 5, "sweep.scan_phi_deg": 270})
