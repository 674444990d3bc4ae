"""Independent truth for the analysis tests: nothing here calls kreisslib."""

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, ctx
from scipy.optimize import minimize, minimize_scalar


def shear(a, c):
    """A 2 by 2 matrix whose Kreiss constant and growth have closed forms."""
    return np.array([[-a, 2 * a * c], [0, -a]], dtype=float)


def shear_kreiss(c):
    return (c + 1 / c) / 2


def shear_growth(c):
    u = np.sqrt(1 - 1 / c**2)
    return c * (1 + u) * np.exp(-u)


def gaussian(rng, shape, is_complex=False):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


def rotated(A, seed=0, is_complex=False):
    """A unitary similarity, which hides the structure and changes no norm."""
    Q = np.linalg.qr(gaussian(np.random.default_rng(seed), np.shape(A), is_complex))[0]
    return Q @ A @ Q.conj().T


def _triangular(rng, n, is_complex):
    poles = -(10 ** rng.uniform(-1, 1, n)) + (5j * rng.normal(size=n) if is_complex else 0)
    return rotated(np.diag(poles) + np.triu(gaussian(rng, (n, n), is_complex), 1), rng, is_complex)


def _oscillators(rng, n, is_complex):
    frequencies, damping = 10 ** rng.uniform(-1, 1.5, n // 2), 10 ** rng.uniform(-3, -0.3, n // 2)
    modes = [w * np.array([[-z, 1], [-1, -z]]) for w, z in zip(frequencies, damping, strict=True)]
    T = gaussian(rng, (n // 2 * 2,) * 2, is_complex)
    return T @ scipy.linalg.block_diag(*modes) @ np.linalg.inv(T)


def _badly_scaled(rng, n, is_complex):
    d = 10 ** rng.uniform(-2, 2, n)
    return gaussian(rng, (n, n), is_complex) * d / d[:, None]


def _toeplitz(rng, n, is_complex):
    bands = gaussian(rng, 4, is_complex) * [0.2, 1, 1, 0.5]
    return sum(band * np.eye(n, k=k) for band, k in zip(bands, (-1, 1, 2, 3), strict=True))


def _companion(rng, n, is_complex):
    return scipy.linalg.companion(np.r_[1, gaussian(rng, n, is_complex)])


def _rival_peaks(rng, n, is_complex):
    blocks = [
        shear(10 ** rng.uniform(-3, 0), 4 * (1 + 1e-3 * rng.normal()))
        + 5j * rng.normal() * np.eye(2)
        for _ in range(n // 2)
    ]
    A = scipy.linalg.block_diag(*blocks)
    return rotated(A if is_complex else np.block([[A.real, -A.imag], [A.imag, A.real]]), rng)


_KINDS = (_triangular, _oscillators, _badly_scaled, _toeplitz, _companion, _rival_peaks)


def random_system(seed, largest=12):
    """A stable non-normal (A, B, C, discrete); a third are discrete, and a third have B and C."""
    rng = np.random.default_rng(seed)
    is_complex, discrete, ports = rng.random(3) < (0.4, 1 / 3, 1 / 3)
    A = _KINDS[seed % len(_KINDS)](rng, int(rng.integers(2, largest + 1)), is_complex)
    n, spectrum, margin = len(A), np.linalg.eigvals(A), 10 ** rng.uniform(-3, 0)
    if spectrum.real.max() >= 0:
        A = A - (spectrum.real.max() + margin) * np.eye(n)
    if discrete:
        A = scipy.linalg.expm(A * 10 ** rng.uniform(-1, 0.5))
    B, C = np.eye(n), np.eye(n)
    if ports:
        B, C = (gaussian(rng, (n, rng.integers(1, 4)), is_complex) for _ in range(2))
    return A, B, C.T, bool(discrete)


def ratio(A, B, C, s, discrete=False):
    """The Kreiss ratio at each of the points ``s``."""
    s = np.asarray(s)
    G = C @ np.linalg.solve(s[..., None, None] * np.eye(len(A)) - A, B)
    return (abs(s) - 1 if discrete else s.real) * np.linalg.svd(G, compute_uv=False)[..., 0]


def _rounded(M):
    return np.array([[complex(entry.mid()) for entry in row] for row in M.tolist()])


def _exact(M):
    if isinstance(M, acb_mat):
        return M
    return acb_mat([[acb(complex(entry)) for entry in row] for row in M])


def exact_ratio(A, B, C, s, discrete=False):
    """The same, with the resolvent inverted in 400-bit arithmetic."""
    with ctx.workprec(400):
        s = acb(complex(s))
        G = _exact(C) * (_exact(np.eye(len(B))) * s - _exact(A)).solve(_exact(B))
        return float(abs(s) - 1 if discrete else s.real) * np.linalg.norm(_rounded(G), 2)


def exact_weighted(A, W):
    """F A F⁻¹ for W = FᵀF of size 2, formed in 400-bit arithmetic."""
    with ctx.workprec(400):
        (a, b), (_, c) = _exact(W).tolist()
        F = acb_mat([[a.sqrt(), b / a.sqrt()], [0, (c - b * b / a).sqrt()]])
        return F * _exact(A) * F.inv()


def exact_response(A, B, C, time, discrete=False):
    """The norm of the response, with the exponential taken in 400-bit arithmetic."""
    with ctx.workprec(400):
        flow = _exact(A) ** int(time) if discrete else (_exact(A) * time).exp()
        return np.linalg.norm(_rounded(_exact(C) * flow * _exact(B)), 2)


def searched_point(A, B, C, discrete=False):
    """The best point of a grid that passes every eigenvalue, refined by Nelder and Mead."""
    spectrum = np.linalg.eigvals(A).astype(complex)
    spectrum = np.log(spectrum + 1e-300) if discrete else spectrum
    top = 8.0 if discrete else 100 * np.linalg.norm(A, 2)
    u = np.linspace(np.log(min(abs(spectrum.real).min(), 1) / 30), np.log(top), 30)
    reach = np.pi if discrete else 1.2 * abs(spectrum.imag).max()
    y = np.unique(np.r_[spectrum.imag, np.linspace(-reach, reach, 21)])

    def point(u, y):
        s = np.exp(np.clip(u, -30, np.log(top))) + 1j * y
        return np.exp(s) if discrete else s

    grid = ratio(A, B, C, point(u[:, None], y), discrete)
    found = []
    for j in np.argsort(-grid.max(axis=0))[:4]:
        start = u[grid[:, j].argmax()]

        def place(z, start=start, j=j):
            return point(start + z[0], y[j] + np.exp(start) * z[1])

        options = {"xatol": 1e-5, "fatol": np.inf, "initial_simplex": 0.3 * np.eye(3, 2)}
        best = minimize(
            lambda z, place=place: -ratio(A, B, C, place(z), discrete),
            np.zeros(2),
            method="Nelder-Mead",
            options=options,
        )
        found.append((-best.fun, complex(place(best.x))))
    return max(found, key=lambda pair: pair[0])[1]


def searched_time(A, B, C, discrete=False):
    """The best of 1,500 times, refined by Brent's method."""

    def norm(t):
        flow = np.linalg.matrix_power(A, int(t)) if discrete else scipy.linalg.expm(A * t)
        return np.linalg.norm(C @ flow @ B, 2)

    spectrum = np.linalg.eigvals(A)
    decay = -np.log(abs(spectrum).max()) if discrete else -spectrum.real.max()
    times = np.r_[0, np.geomspace(1 if discrete else 0.01 / abs(A).max(), 30 / decay + 1, 1500)]
    times = np.unique(np.round(times)) if discrete else times
    k = int(np.argmax([norm(t) for t in times]))
    if discrete or k in (0, len(times) - 1):
        return times[k]
    return minimize_scalar(lambda t: -norm(t), bounds=times[[k - 1, k + 1]], method="bounded").x
