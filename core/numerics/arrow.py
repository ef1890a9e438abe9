"""Inverse roots of block-arrow matrices, at a cost that is linear in the number of blocks.

Such a matrix is block diagonal but for a few full rows and columns, its head. `blocks`, (blocks,
their size), has the places of the rest. A root R has R R' = the inverse, and is zero in the head's
rows outside its columns. Products of such roots keep that shape.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from ..arrays import Floats, Integers

type Matrix = Any  # a NumPy array or a SciPy sparse array


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def inverse_root(matrix: Matrix, blocks: Integers, root_of: Callable[[Floats], Floats]) -> Matrix:
    """By the Schur complement. `root_of` gives the inverse roots of a stack of small matrices."""
    if not blocks.size:
        return root_of(dense(matrix))
    head, matrix = np.setdiff1d(np.arange(matrix.shape[0]), blocks), sparse.csr_array(matrix)
    own = root_of(_diagonal_blocks(matrix, blocks))
    side = own.mT @ dense(matrix[:, head])[blocks]
    flat = side.reshape(-1, len(head))
    top = root_of(dense(matrix[head][:, head]) - flat.T @ flat)
    below = -(own @ side).reshape(flat.shape) @ top
    parts = [
        (top, head[:, None], head),
        (below, blocks.reshape(-1, 1), head),
        (own, blocks[:, :, None], blocks[:, None]),
    ]
    values, rows, columns = np.hstack([np.reshape(np.broadcast_arrays(*p), (3, -1)) for p in parts])
    return sparse.csr_array((values, (rows.astype(np.intp), columns.astype(np.intp))))


def log_determinant(root: Matrix, blocks: Integers) -> float:
    """Of a root that `inverse_root` gave."""
    head = np.setdiff1d(np.arange(root.shape[0]), blocks)
    own = np.linalg.slogdet(_diagonal_blocks(root, blocks))[1].sum() if blocks.size else 0.0
    return float(np.linalg.slogdet(dense(root[head][:, head]))[1] + own)


def cholesky_root(matrices: Floats) -> Floats:
    """It raises LinAlgError unless they are positive definite."""
    if matrices.ndim > 2:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(matrices, upper=True)))
    return np.asarray(lapack.dtrtri(cholesky(matrices))[0])


def _diagonal_blocks(matrix: Matrix, blocks: Integers) -> Floats:
    rows, columns = np.broadcast_arrays(blocks[:, :, None], blocks[:, None])
    return dense(matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape)
