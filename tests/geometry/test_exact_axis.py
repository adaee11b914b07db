import numpy as np

import alsnb


def test_a_cubic_has_distances_where_each_point_is_exact_on_one_axis():
    points = alsnb.datasets.folium(80, 0.005).points
    fit = alsnb.fit(points, 3, point_sigma=np.c_[np.zeros(80), np.full(80, 0.01)])
    assert fit.verdict in repr(fit) and np.median(fit.distance(points)) < 0.02
