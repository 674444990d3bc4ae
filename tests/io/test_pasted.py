"""Text pasted from a console, a script or a paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kreisslib.io import load_matrix, load_plant
from kreisslib.io.models import read_model

# test_notes.py checks the warnings that many of these forms earn.
pytestmark = pytest.mark.filterwarnings("ignore::kreisslib.io.FileWarning")

A = [[-0.5, 2400.0], [0.0, -3.0]]

FORMS = {
    "one line": "[-0.5 2400; 0 -3]",
    "script": (
        "clear all\n%{\nA = [9 9; 9 9];\n%}\nRe = 5e3;\nA = [-0.5, 2400  % [1/s]\n 0 -3];\neig(A)\n"
    ),
    "continued row": "A = [-0.5 ...\n 2400;\n 0 -3];",
    "continued after a comma": "A = [-0.5, ... first\n 2400; ...\n 0, -3];",
    "prompt": ">> A = [-0.5 2400; 0 -3];",
    "other name": "J = [-0.5 2400; 0 -3]; x0 = [1; 0];",
    "display": ">> A\n\nA =\n\n   1.0e+03 *\n\n   -0.0005    2.4000\n         0   -0.0030\n\n>> ",
    "display of ans": "ans =\n\n  2×2 single matrix\n\n -0.5 2400\n 0 -3\n",
    "heading and first row": "A = -0.5 2400\n    0 -3\n",
    "wrapped": "A =\n  1.0e+03 *\n Column 1\n -0.0005\n 0\n Column 2\n 2.4\n -0.003\n",
    "Python": "import numpy as np\nA = np.array([[-0.5, 2400],  # row\n  [0, -3]], dtype=float)\n",
    "tuples": "A = np.array([(-0.5, 2400), (0, -3)])",
    "rows on lines": "[-0.5, 2400]\n[0, -3]\n",
    "notebook": "Out[3]: \narray([[-5.0e-01,  2.4e+03],\n   [ 0.0e+00, -3.0e+00]], dtype=float32)",
    "print with a name": "A =\n[[-5.0e-01  2.4e+03]\n [ 0.0e+00 -3.0e+00]]\n",
    "print with a title": "Jacobian:\n[[-0.5 2400]\n [0 -3]]\n",
    "Mathematica": "{{-1/2, 2.4*^3}, {0, -3}}",
    "LaTeX": "\\[ A = \\begin{bmatrix}\n-0.5 & 2.4\\times 10^{3} \\\\\n 0 & -3\n\\end{bmatrix} \\]",
    "LaTeX fractions": "\\begin{pmatrix} -\\frac{1}{2} & 2400 \\\\ 0 & -3 \\end{pmatrix}",
    "function": "function A = jacobian()\n  A = [-0.5 2400; 0 -3];\nend\n",
    "list of NumPy scalars": "[[np.float64(-0.5), np.int64(2400)], [np.float64(0.0), -3]]",
    "label with a colon": "A: [[-0.5, 2400], [0, -3]]\n",
    "factor in words": "A =\n Common scale factor is 1000\n -0.0005 2.4\n 0 -0.003\n",
    "factor as a power": "× 10^3\n -0.0005 2.4\n 0 -0.003\n",
    "fenced JSON": '```json\n{"A": [[-0.5, 2400], [0, -3]]}\n```\n',
    "notes around Matrix Market": (
        "% run 7\n%%MatrixMarket matrix coordinate real general\n"
        "2 2 3\n1 1 -0.5 % checked\n1 2 2400\n2 2 -3\n"
    ),
    "fenced": "```matlab\nA = [-0.5 2400; 0 -3]\n```\n",
}
REFUSED = {
    "A = [1 2; 3 4]'^2;": "expression",
    "A = 1e3*[1 2; 3 4];": "expression",
    "A = -[1 2; 3 4];": "expression",
    "1e3 * [[1, 2], [3, 4]]": "expression",
    "A = np.array([[1, 2], [3, 4]]).I": "expression",
    "A = [1 2; 3 4] / 2": "expression",
    "A = [1 2; 3 4] + [1 0; 0 1]": "A: ",
    "A = [1 2; 3 4], A(1,1) = 0": "A: ",
    "A = [1 2; 3 4];\nA(1, 2) = 7;": "line 2: the statement changes A",
    "A = [1 2; 3 4];\nA = A';": "line 2: the statement changes A",
    "A = [[1, 2], [3, 4]]\nA *= 2": "line 2: the statement changes A",
    "B = [1 2; 3 4];\nA = B - eye(2);": "line 2: .* is an expression",
    "A = [1 - 2; 3 - 4; 5 - 6]": "row 1, column 2 is not a number",
    "A = [1 pi; 3 4]": "row 1, column 2 is not a number: 'pi'",
    "A = [1 2\n 3 4 5]": "line 2: row 2 has 3 values, not 2",
    "A = [1 2; 3 4": "never closed",
    "[[1, 2], [3, __import__('os').getpid()]]": "not a number",
    "A =\n Columns 1 through 2\n 1 2\n 3 4\n Column 4\n 5\n 6\n": "expected column 3, found 4",
    "A =\n Column 1\n 1\n 3\n Column 2\n 5\n": "have 1 row, not 2",
    "S =\n   (1,1)  -1.5\n   (2,2)  -2\n": "sparse matrix does not give its size",
    "3×3 Matrix{Float64}:\n 1.0 … 2.0\n ⋮ ⋱ \n 3.0 … 4.0\n": "left out",
    "10^3 \\begin{pmatrix} 1 & 2 \\\\ 3 & 4 \\end{pmatrix}": "no factor",
    "A = 10^3 \\begin{pmatrix} 1 & 2 \\\\ 3 & 4 \\end{pmatrix}": "no factor",
    "A = 1e3 *\n 1 2\n 3 4\n 5 6\n": "3 by 2 is not square",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(write, form):
    assert_allclose(load_matrix(write(FORMS[form])), A, rtol=1e-15)


@pytest.mark.parametrize("text", REFUSED)
def test_refusals(write, text):
    with pytest.raises(ValueError, match=REFUSED[text]):
        load_matrix(write(text))


@pytest.mark.parametrize("show", [str, repr, lambda array: str(array.tolist())])
@pytest.mark.parametrize("scale", [1, 1e-9, 1 - 3j, 1e12j])
def test_numpy_prints_wrapped_over_lines(write, show, scale):
    matrix = np.random.default_rng(1).integers(-400, 400, (14, 14)) / 8 * scale
    assert_allclose(load_matrix(write(show(matrix))), matrix, rtol=1e-12)


@pytest.mark.parametrize("show", [str, repr])
def test_an_abbreviated_print_is_refused(write, show):
    with pytest.raises(ValueError, match="left out"):
        load_matrix(write(show(np.eye(40))))


def test_spaces_around_a_sign_mean_what_they_do_in_matlab(write):
    assert_array_equal(load_matrix(write("[1 -2i; 3 + 4i 5]")), [[1, -2j], [3 + 4j, 5]])


def test_a_wrapped_complex_display(write):
    text = """Z =
   1.0e+02 *
  Columns 1 through 2
   0.0100 + 0.0200i   0.0300 -10.0400i
   0.0000 + 0.0000i  -0.0500 + 0.0000i
   1.0000 + 0.0000i   0.0000 - 1.0000i
  Column 3
   0.0700 + 0.0000i
   0.0800 + 0.0000i
   0.0900 - 0.0100i
"""
    model = read_model(write(text))
    assert_allclose(model.A, [[1 + 2j, 3 - 1004j, 7], [0, -5, 8], [100, -100j, 9 - 1j]])
    assert "rounded" in model.notes[0]


def test_a_plant_from_a_script(write):
    plant = load_plant(write("A = [-0.5 2400; 0 -3]; B = [0; 1];\nC = [1 0]; D = 0.25;", "p.m"))
    assert (plant.B.tolist(), plant.C.tolist(), plant.D.tolist()) == (
        [[0], [1]],
        [[1, 0]],
        [[0.25]],
    )


STATE_SPACE = """sys =
  A =
         x1    x2
   x1  -0.5  2400
   x2     0    -3
  B =
       u1
   x1   0
   x2   1
  C =
       x1  x2
   y1   1   0
  D =
       u1
   y1   4
"""


def test_a_state_space_display_and_its_sample_time(write):
    plant = load_plant(write(STATE_SPACE + "Continuous-time state-space model.\n"))
    assert_array_equal(plant.A, A)
    assert (plant.B.tolist(), plant.C.tolist(), plant.D.tolist()) == ([[0], [1]], [[1, 0]], [[4]])
    sampled = write(STATE_SPACE + "Sample time: 0.1 seconds\nDiscrete-time model.\n")
    assert load_plant(sampled).dt == 0.1
