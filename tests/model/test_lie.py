import numpy as np
import pytest
from scipy.linalg import expm

from _ngrc.model import lie
from _ngrc.model.affine import Affine


@pytest.fixture(params=[0.0, 1e-6, 0.1, 0.8])
def generators(request):
    return np.random.default_rng(1).normal(size=(20, 6)) * request.param * [1, 1, 1, 1, 30, 30]


def test_exp_agrees_with_scipy(generators):
    np.testing.assert_allclose(lie.exp(generators), expm(lie.as_matrices(generators)), atol=1e-10)


def test_log_undoes_exp(generators):
    np.testing.assert_allclose(lie.log(lie.exp(generators)), generators, atol=1e-9)


def test_inverse_and_adjoint_agree_with_single_maps(generators):
    maps = lie.exp(generators)
    singles = [Affine.from_matrix(matrix) for matrix in maps]
    np.testing.assert_allclose(lie.inverse(maps), lie.stack(each.inverse() for each in singles), atol=1e-9)
    np.testing.assert_allclose(lie.adjoint(maps), [each.adjoint() for each in singles], atol=1e-9)


def test_log_jacobian_agrees_with_differences(generators):
    maps, steps = lie.exp(generators)[:, None], 1e-6 * np.eye(6)
    differences = (lie.log(maps @ lie.exp(steps)) - lie.log(maps @ lie.exp(-steps))) / 2e-6
    np.testing.assert_allclose(lie.log_jacobian(generators), differences.swapaxes(1, 2), atol=1e-5)


def test_a_map_without_a_logarithm_spoils_only_its_own_row():
    maps = [Affine.mirror(30), Affine.rotation(180), Affine.scaling(-1, -2), Affine.scaling(0), Affine(e=2)]
    logarithms = lie.log(lie.stack(maps))
    assert np.isnan(logarithms[:4]).all()
    np.testing.assert_allclose(logarithms[4], [0, 0, 0, 0, 2, 0])
