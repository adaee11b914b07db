import numpy as np
import pytest
import xarray as xr

from alsnb import datasets, studies


def test_the_bound_for_a_circle_is_the_one_by_hand():
    # At theta = (-1, 0, 0, 1, 0, 1) the five modes of the unit circle give variances 8, 8, 32,
    # 16 and 8/3, times sigma^2 / N, and |theta|^2 is 3.
    bound = studies.kcr_bound(datasets.ellipse(100, 0.01, semi_axes=(1, 1)))
    assert bound == pytest.approx(0.01 * np.sqrt((8 + 8 + 32 + 16 + 8 / 3) / 100 / 3))


def test_at_small_noise_the_geometric_fit_reaches_the_bound():
    options = {"method": "geometric", "noise_cov": (4, 1)}
    study = studies.monte_carlo(
        datasets.ellipse,
        {"fit": options},
        runs=300,
        progress=False,
        n=40,
        sigma=1e-4,
        noise_cov=(4, 1),
    )
    assert study.rms_error.item() == pytest.approx(study.bound.item(), rel=0.08)


def test_a_study_is_seeded_and_counts_failures(capsys):
    def run(seed):
        methods = {"als": {}, "never": lambda points: None}
        return studies.monte_carlo(
            datasets.parabola, methods, runs=4, seed=seed, n=[20, 40], noise=["uniform"]
        )

    study = run(1)
    assert "run" in capsys.readouterr().err
    xr.testing.assert_identical(study, run(1))
    assert (study.error != run(2).error).sel(estimator="als").all()
    assert study.error.dims == ("n", "noise", "estimator", "run")
    assert (study.rms_error.sel(estimator="never") == 1).all() and study.ok.sum() == 8


@pytest.mark.parametrize("noise", ["gaussian", "uniform", "laplace"])
def test_generated_noise_has_the_stated_covariance(noise):
    data = datasets.rose(100_000, 0.5, noise=noise, noise_cov=[4, 1])
    np.testing.assert_allclose(
        np.cov((data.points - data.true_points).T), np.diag([1, 0.25]), atol=0.02
    )


def test_a_guide_has_its_slope_and_lies_under_the_curves():
    errors = xr.DataArray([[1, 0.2], [1, 0.03]], {"n": [10, 1000], "estimator": ["ols", "als"]})
    figure = studies.plot_errors(errors, "Two <b>", slope=-0.5)
    guide = np.array(figure.data[-1].y)
    assert guide[0] / guide[1] == pytest.approx(10) and (guide < [0.2, 0.03]).all()
    assert figure.layout.title.text == "Two &lt;b&gt;"
