import numpy as np
import scipy

import alsnb


def test_a_slightly_oval_disc_has_a_radius_as_sure_as_it_is_round():
    y, x = np.mgrid[-60:60, -60:60]
    disc = scipy.ndimage.gaussian_filter(150.0 * (np.hypot(x / 32, y / 30) < 1), 1)
    picture = disc + np.random.default_rng(0).normal(0, 2, disc.shape)
    (fit,) = alsnb.find_shapes(alsnb.edge_points(picture), "circle")
    form = 2**-0.5  # The RMS of a wave of height 1.
    assert abs(fit.shape.radius - 31) < 0.2 and 0.8 * form < fit.sigma < 1.2 * form
    assert fit.shape_stderr["radius"] < 1.2 * form
