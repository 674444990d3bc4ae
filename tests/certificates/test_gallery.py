import numpy as np
import pytest
from scipy import linalg

from kreisslib import gallery


def test_grcar_has_the_signs_of_the_paper():
    assert gallery.grcar(5).tolist() == [
        [-1, 1, 1, 1, 0],
        [-1, -1, 1, 1, 1],
        [0, -1, -1, 1, 1],
        [0, 0, -1, -1, 1],
        [0, 0, 0, -1, -1],
    ]


@pytest.mark.parametrize("name", gallery.FAMILIES)
@pytest.mark.parametrize("n", [40, 100])
def test_defaults_are_stable_but_not_contractions(name, n):
    A = gallery.FAMILIES[name](n)
    assert A.shape == (n, n)
    assert linalg.eigvals(A).real.max() < 0 < linalg.eigvalsh(A + A.conj().T).max()


def test_convection_diffusion_approaches_the_first_eigenvalue_of_the_equation():
    A = gallery.convection_diffusion(200, diffusion=0.1, reaction=1.0)
    assert linalg.eigvals(A).real.max() == pytest.approx(1 - 2.5 - 0.1 * np.pi**2, rel=1e-3)


def test_orr_sommerfeld_has_orszags_eigenvalue():
    speeds = 1j * linalg.eigvals(gallery.orr_sommerfeld(80, reynolds=10000))
    assert speeds[speeds.imag.argmax()] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)


def test_orr_sommerfeld_is_in_the_energy_norm():
    # Orr's limit: no two-dimensional disturbance gains energy below a Reynolds number of 87.6.
    below, above = (gallery.orr_sommerfeld(30, reynolds, 2.1) for reynolds in (87.5, 87.7))
    assert linalg.eigvalsh(below + below.conj().T).max() < 0
    assert linalg.eigvalsh(above + above.conj().T).max() > 0


def test_beam_modes_have_the_stated_frequencies_and_damping():
    poles = linalg.eigvals(gallery.damped_beam(6, damping=0.02))
    assert np.sort(abs(poles)) == pytest.approx([1, 1, 4, 4, 9, 9])
    assert -poles.real / abs(poles) == pytest.approx(0.02)


def test_jordan_block():
    assert gallery.jordan_block(2, -3, 5).tolist() == [[-3, 5], [0, -3]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gallery.grcar(0), "n must be"),
        (lambda: gallery.grcar(2.5), "n must be"),
        (lambda: gallery.damped_beam(5), "even"),
        (lambda: gallery.orr_sommerfeld(10, reynolds=-1), "reynolds"),
        (lambda: gallery.convection_diffusion(10, diffusion=0), "diffusion"),
    ],
)
def test_bad_parameters_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("generator", gallery.FAMILIES.values())
@pytest.mark.parametrize("n", [20_002, 10**30])
def test_a_matrix_that_would_fill_the_memory_is_refused(generator, n):
    with pytest.raises(ValueError, match="at most 20,000"):
        generator(n)
