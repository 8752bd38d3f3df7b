import numpy as np
import pytest

from sffcy._engine.tridiagonal import solve


@pytest.mark.parametrize("size", [2, 3, 4, 5, 17, 300])
def test_agrees_with_dense_algebra(size):
    random = np.random.default_rng(size)
    coupling = 10 ** random.uniform(-2, 2, size)
    diagonal = 2 * (coupling + np.roll(coupling, 1))
    values = random.normal(size=size)
    matrix = np.diag(diagonal)
    for i in range(size):
        matrix[i, (i + 1) % size] += coupling[i]
        matrix[(i + 1) % size, i] += coupling[i]
    expected = np.linalg.solve(matrix, values)
    np.testing.assert_allclose(solve(diagonal, coupling, values), expected, rtol=1e-11, atol=1e-14)


def test_one_unknown_is_refused():
    with pytest.raises(ValueError, match="at least two"):
        solve([4.0], [1.0], [1.0])
