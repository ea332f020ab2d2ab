"""The laws of the affine group, on seeded random elements."""

import numpy as np
import pytest
from scipy.linalg import expm

from _ngrc.model.affine import IDENTITY, Affine, direction


def close(one, other):
    return one.distance(other) < 1e-9


def as_algebra(six):
    a, b, c, d, e, f = six
    return np.array([[a, c, e], [b, d, f], [0, 0, 0]])


@pytest.fixture(params=range(15))
def rng(request):
    return np.random.default_rng(request.param)


def elements(rng, count):
    """Of both handednesses, and at any angle."""
    sides = (Affine.mirror(rng.uniform(0, 180)) if rng.random() < 0.5 else IDENTITY for _ in range(count))
    return [side @ Affine.rotation(rng.uniform(0, 360)) @ Affine.exp(rng.normal(0, 0.5, 6)) for side in sides]


def test_group_laws(rng):
    f, g, h = elements(rng, 3)
    assert close((f @ g) @ h, f @ (g @ h))
    assert f @ IDENTITY == f == IDENTITY @ f
    assert close(f @ f.inverse(), IDENTITY) and close(f.inverse() @ f, IDENTITY)
    assert close((f @ g).inverse(), g.inverse() @ f.inverse())
    assert (f @ g).determinant == pytest.approx(f.determinant * g.determinant)


def test_the_product_acts_as_its_matrices_do(rng):
    f, g = elements(rng, 2)
    point = tuple(rng.normal(size=2))
    assert close(Affine.from_matrix(f.as_matrix() @ g.as_matrix()), f @ g)
    assert (f @ g).apply(point) == pytest.approx(f.apply(g.apply(point)))


def test_exp_is_the_matrix_exponential(rng):
    generator = rng.normal(0, 1.5, 6)
    assert np.allclose(Affine.exp(generator).as_matrix(), expm(as_algebra(generator)))


@pytest.mark.parametrize("spread", [0, 1e-9, 0.7])
def test_log_undoes_exp(rng, spread):
    generator = rng.normal(0, spread, 6)
    assert Affine.exp(generator).log() == pytest.approx(generator, abs=1e-10)


def test_the_adjoint_is_conjugation_and_a_homomorphism(rng):
    f, g = elements(rng, 2)
    generator = rng.normal(0, 0.3, 6)
    assert close(Affine.exp(f.adjoint() @ generator), f @ Affine.exp(generator) @ f.inverse())
    assert np.allclose((f @ g).adjoint(), f.adjoint() @ g.adjoint())


@pytest.mark.parametrize("affine", [Affine.mirror(30), Affine.rotation(180), Affine.scaling(-1, -2)])
def test_some_maps_have_no_logarithm(affine):
    assert affine.log() is None


def test_angles_follow_svg():
    assert direction(90) == (0, 1) and direction(-450) == (0, -1)
    assert Affine.rotation(90).apply((1, 0)) == (0, 1)
    assert Affine.mirror(90).apply((1, 2)) == (-1, 2)
    assert Affine.from_segment((1, 1), (1, 3)).apply((-0.5, 0)) == (1, 1)
