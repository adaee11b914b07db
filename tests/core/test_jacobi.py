import numpy as np
import pytest
from numpy.testing import assert_allclose

from alsnb.core.kernels.jacobi import eigh_many


@pytest.mark.slow
def test_it_gives_the_eigenvalues_of_lapack_and_vectors_that_rebuild_the_matrices(kernel):
    rng = np.random.default_rng(0)
    for size in (2, 6, 10):
        roots = rng.normal(size=(150, size, size))
        roots[:20, :, 0] = 0  # Singular, as Psi is at its root.
        roots[20:30] = np.eye(size)
        roots[30:40] = 0
        matrices = roots @ roots.mT - np.eye(size) * (np.arange(150) > 100)[:, None, None]
        values, vectors = eigh_many(matrices)
        assert_allclose(values, np.linalg.eigvalsh(matrices), atol=1e-13)
        assert_allclose(vectors * values[:, None] @ vectors.mT, matrices, atol=1e-13)
        assert np.abs(vectors.mT @ vectors - np.eye(size)).max() < 1e-14
