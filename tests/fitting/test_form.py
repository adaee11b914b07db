import itertools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import alsnb
from alsnb.cli import main
from alsnb.tasks.form import form_error

TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()


def lobed(count=72, lobes=3):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = 15 + 0.01 * np.cos(lobes * angles)
    return np.c_[radii * np.cos(angles), radii * np.sin(angles)]


def rough_sphere(rng, count, q, roughness):
    points = rng.normal(size=(count, q))
    radii = 1 + rng.uniform(-roughness, roughness, count)
    return points * (radii / np.linalg.norm(points, axis=1))[:, None]


def ties(points, count):
    """Yield the pairs of every way to make ``count`` ties among two groups of the points."""
    for rows in itertools.combinations(range(len(points)), count + 2):
        for size in range(1, count // 2 + 2):
            for first in itertools.combinations(rows, size):
                groups = first, [row for row in rows if row not in first]
                yield [(group[0], row) for group in groups for row in group[1:]]


def equidistant(points, pairs):
    first, second = points[np.array(pairs)].transpose(2, 0, 1, 3)
    sides = ((first**2).sum(2) - (second**2).sum(2)) / 2
    return np.linalg.solve(first - second, sides[..., None])[..., 0]


@pytest.mark.parametrize(("model", "q"), [("line", 2), ("plane", 3)])
@pytest.mark.parametrize("thickness", [1e-4, 1])
def test_flat_zones_match_exhaustive_search(model, q, thickness):
    pairs = np.array([*ties(range(15), q - 1)])
    for seed in range(10):
        points = np.random.default_rng(seed).normal(size=(15, q)) * [thickness, 1, 3][:q]
        edges = np.diff(points[pairs], axis=2)[:, :, 0]
        normals = np.linalg.svd(edges)[2][:, -1]
        form = form_error(points, model)
        assert form.width == pytest.approx(np.ptp(normals @ points.T, axis=1).min(), rel=1e-7)
        assert form.is_global and len(form.contacts) == q + 1


@pytest.mark.slow
@pytest.mark.parametrize(("model", "q", "count"), [("circle", 2, 16), ("sphere", 3, 14)])
@pytest.mark.parametrize("roughness", [1e-5, 0.3])
def test_round_references_match_exhaustive_search(model, q, count, roughness):
    pairs = np.array([*ties(range(count), q)])
    corners = np.array([*itertools.combinations(range(count), q + 1)])
    for seed in range(8):
        points = rough_sphere(np.random.default_rng(seed), count, q, roughness)
        narrowest = np.ptp(cdist(equidistant(points, pairs), points), axis=1).min()
        assert form_error(points, model).width == pytest.approx(narrowest, rel=1e-6)

        centers = equidistant(points, [[(c[0], k) for k in c[1:]] for c in corners])
        distances = cdist(centers, points)
        radii = distances[np.arange(len(corners)), corners[:, 0]]
        simplices = np.concatenate([points[corners].mT, np.ones((len(corners), 1, q + 1))], 1)
        shares = np.linalg.solve(simplices, np.c_[centers, np.ones(len(centers))][..., None])
        held = (shares > 0).all((1, 2)) & (distances.min(1) > radii - 1e-12)
        empty = cdist([alsnb.fit(points, model, method="geometric").shape.center], points).min()
        if radii[held].max(initial=0) < empty:  # A larger one slips out between the points.
            with pytest.raises(alsnb.FitError, match="slip out"):
                form_error(points, model, "inscribed")
        else:
            inscribed = form_error(points, model, "inscribed").shape
            assert inscribed.radius == pytest.approx(radii[held].max(), abs=1e-6 * roughness)

        # The least enclosing ball is the only one whose centre lies between its contacts.
        outer = form_error(points, model, "circumscribed")
        spokes = np.c_[points[outer.contacts] - outer.shape.center, np.ones(len(outer.contacts))]
        shares = np.linalg.lstsq(spokes.T, np.eye(q + 1)[-1])[0]
        assert_allclose(shares @ spokes, np.eye(q + 1)[-1], atol=1e-5)
        assert shares.min() > -1e-9 and outer.deviations.max() < 1e-12


@pytest.mark.parametrize("count", [72, 60_000])
def test_a_three_lobed_shaft(count):
    points = lobed(count) + np.array([4e4, -7e4])
    zone = form_error(points, "circle")
    assert zone.width == pytest.approx(0.02, rel=1e-7) and not zone.within_noise
    assert set(range(0, count, count // 6)) <= set(zone.contacts)
    for reference, radius in {"zone": 15, "inscribed": 14.99, "circumscribed": 15.01}.items():
        shape = form_error(points, "circle", reference).shape
        assert_allclose([*shape.center, shape.radius], [4e4, -7e4, radius], rtol=0, atol=1e-7)


def test_published_axles(shared):
    widths = [form_error(shared / f"axles/Dataset{k}.xlsx", "circle").width for k in (1, 2, 3)]
    assert_allclose(widths, [0.957420, 0.00853746, 0.0382309], rtol=1.5e-6)


def shaft(count=2000):
    """Points up to 0.01 off a cylinder of radius 15. Lobes at both ends pin the zone to it."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, count)
    radii = 15 + 0.009 * np.cos(angles) * rng.random(count)  # They pull least squares aside.
    inner = np.c_[radii * np.cos(angles), radii * np.sin(angles), rng.uniform(0, 40, count)]
    ends = [np.c_[lobed(6), np.full(6, height)] for height in (0, 40)]
    return np.vstack([*ends, inner]) @ TURN.T + 100


def test_a_tilted_cylinder():
    zone = form_error(shaft(), "cylinder")
    assert zone.width == pytest.approx(0.02, rel=1e-6)
    assert zone.contacts.tolist() == [*range(12)]
    assert abs(zone.shape.direction @ TURN[:, 2]) == pytest.approx(1, abs=1e-12)
    assert not zone.is_global and "local search" in zone.notes[-1]
    assert form_error(shaft(), "cylinder", "least-squares").width > 0.022
    for reference, radius in {"inscribed": 14.99, "circumscribed": 15.01}.items():
        assert form_error(shaft(), "cylinder", reference).shape.radius == pytest.approx(radius)


def test_a_ball_has_no_best_plane():
    form = form_error(rough_sphere(np.random.default_rng(0), 5000, 3, 0), "plane")
    assert 1.99 < form.width < 2 and not form.is_global


def test_curves_in_space():
    wobble = 0.05 * np.sin(np.linspace(0, 10 * np.pi, 72, endpoint=False))
    ring = form_error(np.c_[lobed(), wobble] @ TURN.T, "circle")
    assert ring.width == pytest.approx(0.02) and isinstance(ring.shape, alsnb.Circle3D)
    along = np.linspace(-50, 50, 101)
    bowed = form_error(np.c_[along, 0.03 * (along / 50) ** 2, 0 * along] @ TURN.T, "line")
    assert bowed.width == pytest.approx(0.03) and bowed.contacts.tolist() == [0, 50, 100]


def test_noise_is_told_from_form():
    def explained(form_size, **options):
        rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 200, endpoint=False)
        radii = 5 + form_size * np.cos(2 * angles) + rng.normal(0, 0.001, (40, 200))
        rings = np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=2)
        return np.mean([form_error(ring, "circle", **options).within_noise for ring in rings])

    assert explained(0) >= 0.95 and explained(0.004) == 0 and explained(0, sigma=0.0003) == 0


def test_exact_points_and_omitted_rows():
    three = form_error([[1, 0], [0, 1], [-1, 0]], "circle", "inscribed")
    assert three.width < 1e-14 and "Measure more points" in three.notes[0]
    assert form_error(lobed(lobes=0), "circle").width < 1e-12
    points = np.insert(lobed(), 1, np.nan, axis=0)
    form = form_error(points, "circle", nan_policy="omit")
    assert form.contacts.tolist() == [0, 13, 25, 37, 49, 61] and np.isnan(form.deviations[1])


@pytest.mark.parametrize(
    ("points", "arguments", "message"),
    [
        (lobed(), ["ellipse"], "model must be one of"),
        (lobed(), ["line", "inscribed"], "No line is inscribed"),
        (lobed()[:30], ["circle", "inscribed"], "slip out"),
        (
            shaft()[shaft() @ TURN[:, 0] > 100 * TURN[:, 0].sum() + 3],
            ["cylinder", "inscribed"],
            "slip out",
        ),
        (np.c_[0:9, 0:9], ["circle"], '"line"'),
        (np.eye(6, 4), ["sphere"], "2-D or 3-D"),
    ],
)
def test_refusals(points, arguments, message):
    with pytest.raises((alsnb.InputError, alsnb.FitError), match=message):
        form_error(points, *arguments)


@pytest.mark.parametrize("model", ["line", "plane", "circle", "sphere", "cylinder"])
def test_the_plot_marks_the_contacts(model):
    for points in [shaft(100)] + [lobed()[:30]] * (model in ("line", "circle")):
        form = form_error(points, model)
        drawn = {trace.name: trace for trace in form.plot().data}
        assert len(drawn["points"].x) == len(points)
        assert len(drawn["contacts"].x) == len(form.contacts)


def test_the_command(tmp_path, capsys):
    np.savetxt(path := tmp_path / "shaft.csv", lobed(), delimiter=",")
    command, page = ["form", str(path), "--model", "circle"], tmp_path / "shaft.html"
    assert main([*command, "--tolerance", "0.03", "--html", str(page)]) == 0
    assert "roundness     0.02\n" in capsys.readouterr().out and "Roundness" in page.read_text()
    assert main([*command, "--tolerance", "0.01", "--reference", "inscribed", "--json"]) == 4
    assert json.loads(capsys.readouterr().out)["shape"]["radius"] == pytest.approx(14.99)
