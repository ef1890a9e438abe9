"""Block-arrow roots against NumPy's dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from archibayes.core.numerics.arrow import cholesky_root, dense, inverse_root, log_determinant


@pytest.mark.parametrize("width", [0, 1, 3])
def test_the_root_is_that_of_the_inverse(width):
    rng, size = np.random.default_rng(width), 4 + 6 * width
    blocks = rng.permutation(size)[4:].reshape(6, width)
    head, matrix = np.setdiff1d(np.arange(size), blocks), np.eye(size)
    for block in blocks:
        places = np.append(head, block)
        scores = rng.normal(size=(5, len(places)))
        matrix[np.ix_(places, places)] += scores.T @ scores
    root = inverse_root(sparse.csr_array(matrix), blocks, cholesky_root)
    np.testing.assert_allclose(dense(root @ root.T), np.linalg.inv(matrix), atol=1e-12)
    assert log_determinant(root, blocks) == pytest.approx(-np.linalg.slogdet(matrix)[1] / 2)
    assert np.count_nonzero(dense(root)) <= size * (4 + width)
