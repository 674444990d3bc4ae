"""Sample times, mass matrices, delays and labels: what changes the meaning is used or named."""

import json

import h5py
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from kreisslib.io import FileWarning, load_matrix, load_plant
from kreisslib.io.models import read_model, read_weight

pytestmark = pytest.mark.filterwarnings("ignore::kreisslib.io.FileWarning")

A = np.array([[-0.25, 3.0], [0.0, -0.75]])
B, C = np.array([[1.0], [2.0]]), np.array([[4.0, 5.0]])
M = np.array([[2.0, 1.0], [0.0, 4.0]])
PLANT = {"A": A, "B": B, "C": C}
SCRIPT = "A = [-0.25 3; 0 -0.75];\nB = [1; 2];\nC = [4 5];\nD = 0;\n"


def put(group, members):
    for key, value in members.items():
        if isinstance(value, dict):
            put(group.create_group(key), value)
        elif np.ndim(value):
            group[key] = value
        else:
            group.attrs[key] = value


def flat(members, owner=""):
    for key, value in members.items():
        if isinstance(value, dict):
            yield from flat(value, f"{owner}{key}.")
        else:
            yield owner + key, value


@pytest.fixture(params=["mat", "json", "npz", "h5"])
def save(request, tmp_path):
    """Return a function that stores nested variables in each container in turn."""

    def save_members(**members):
        path = tmp_path / f"model.{request.param}"
        if request.param == "mat":
            savemat(path, members)
        elif request.param == "json":
            path.write_text(json.dumps(members, default=np.ndarray.tolist))
        elif request.param == "npz":
            np.savez(path, **dict(flat(members)))
        else:
            with h5py.File(path, "w") as file:
                put(file, members)
        return path

    return save_members


def notes(path, **options):
    return "\n".join(read_model(path, **options).notes_without())


@pytest.mark.parametrize(
    ("extra", "period"),
    [
        ({"Ts": 0.2}, 0.2),
        ({"dt": 0.2}, 0.2),
        ({"sample_period": 0.2}, 0.2),
        ({"Ts_s": "0.2"}, 0.2),
        ({"params": {"Ts": 0.2}}, 0.2),
        ({"Ts": 0.2, "dt": 0.001}, 0.2),
        ({"discrete": True, "dt": 0.2}, 0.2),
        ({"Ts": -1}, -1),
        ({"is_continuous": False}, -1),
        ({"time": "discrete"}, -1),
        # These say that time may be discrete, and leave the rest open.
        ({"Ts_ms": 200}, None),
        ({"Ts": "200 ms"}, None),
        ({"Ts": {"value": 200, "unit": "ms"}}, None),
        ({"sample_rate": 5}, None),
        ({"Ts": 0.2, "Ad": M}, None),
        ({"Ts": 0.2, "SampleTime": 0.5}, None),
        ({"dt": 0.2, "t": np.arange(5.0)}, None),
        ({"about": "a discrete-time model"}, None),
        ({"other": {"A": M, "Ts": 0.2}}, None),
    ],
    ids=str,
)
def test_a_sign_of_discrete_time_counts_in_every_container(save, extra, period):
    path = save(**PLANT, **extra)
    timing = read_model(path).timing
    assert timing.sampling and timing.period == period
    if period is None:
        with pytest.raises(ValueError, match="--dt T or --continuous"):
            load_plant(path)


def test_a_sampled_file_gives_a_discrete_plant(save):
    path = save(**PLANT, Ts=0.2)
    with pytest.warns(FileWarning, match="discrete with dt = 0.2"):
        assert load_plant(path).dt == 0.2
    assert load_plant(path, dt=0.5).dt == 0.5
    assert not load_plant(path, continuous=True).dt
    with pytest.raises(ValueError, match="not both"):
        load_plant(path, continuous=True, dt=0.5)


def test_each_model_keeps_its_own_time_and_ports(save):
    path = save(slow=PLANT, fast=PLANT | {"Ts": 0.2, "E": M})
    model = read_model(path, variable="slow", pencil=True)
    assert (model.sampling, model.E, model.mass_offers) == ("", None, [])
    model = read_model(save(**PLANT, Ad=M, Bd=3 * B, Ts=0.2), variable="Ad", ports=True)
    assert_array_equal(model.B, 3 * B)
    assert model.timing.period == 0.2


@pytest.mark.parametrize(
    ("ending", "period"),
    [
        ("sys = ss(A, B, C, D, 0.2);", 0.2),
        ("ss(A,B,C,0,1/5)", 0.2),
        ("h = 0.2; G = ss(A, B, ...\n C, D, h);", 0.2),
        ("G = ss(A, B, C, D, 'StateName', {'u', 'v'}, 'Ts', 0.2);", 0.2),
        ("G = ss(A, B, C, D, Ts=0.2);", 0.2),
        ("G = ss(A, B, C, D); G.Ts = 0.2;", 0.2),
        ("G = ss(A, B, C, D); set(G, 'Ts', 0.2);", 0.2),
        ("G = minreal(ss(A, B, C, D, 0.2));", 0.2),
        ("G = dss(A, B, C, D, eye(2), 0.2);", 0.2),
        ("G = ss(A', C', B', D, 0.2);", 0.2),
        ("fprintf('%d\\n', 1); G = ss(A, B, C, D, 0.2);", 0.2),
        ("G = control.ss(A, B, C, D, dt=0.2)", 0.2),
        ("G = ss(A, B, C, D, -1);", -1),
        ("G = signal.dlti(A, B, C, D)", -1),
        ("G = idss(A, B, C, D);", -1),
        ("fs = 5; G = ss(A, B, C, D, 1/fs);", None),
        ("Ts = 2*pi/50;", None),
        ("Ts = 0.2; G = c2d(ss(A, B, C, D), Ts);", None),
        ("Ts = 0.2; [F, G] = c2d(A, B, Ts);", None),
        ("dt = 0.2; x = x + dt*(A*x + B);", None),
        ("options = struct('Ts', 0.2);", None),
        ("K = dlqr(A, B, eye(2), 1);", None),
        ("% x[k+1] = A x[k] + B u[k]", None),
    ],
)
def test_a_script_s_sample_time(write, ending, period):
    model = read_model(write(SCRIPT + ending), ports=True)
    assert_array_equal(model.A, A)
    assert model.sampling and model.timing.period == period


@pytest.mark.parametrize(
    "ending",
    [
        "G = ss(A, B, C, D);",
        "G = ss(A, B, C, 0, 0); step(G)\nK = lqr(A, B, eye(2), 1);",
        "G = ss(A, B, C, D, 'InputDelay', 0, 'Name', 'wing');",
        "for k = 1:3, x = A*B; end\nif A(1,1) <= 0, disp('A = fine'); end",
    ],
)
def test_a_plain_continuous_script_earns_no_note(write, ending):
    model = read_model(write(SCRIPT + ending), ports=True)
    assert (model.sampling, model.notes_without()) == ("", [])


@pytest.mark.parametrize(
    "text",
    [
        "G = ss([-0.25 3; 0 -0.75], [1; 2], [4 5], 0, 0.2);",
        "F = [-0.25 3; 0 -0.75]; G = [1 2]'; H = [4; 5].';\nP = ss(F, G, H, zeros(1, 1), 0.2);",
        "p.A = [-0.25 0; 3 -0.75]'; p.B = [1; 2]; p.C = [4 5];\nG = ss(p.A, p.B, p.C, 0, 0.2)",
        "A = np.array([[-0.25, 0], [3, -0.75]]).T\nB = [1, 2]\nC = [4, 5]\ndt = 0.2",
        "A: [[-0.25, 3], [0, -0.75]]\nB: [[1], [2]]\nC: [[4, 5]]\nTs: 0.2\n",
        "A\n-0.25,3\n0,-0.75\nB\n1\n2\nC\n4,5\nSample time (s),0.2\n",
    ],
)
def test_other_ways_to_write_a_sampled_plant(write, text):
    model = read_model(write(text), ports=True)
    for name, expected in PLANT.items():
        assert_array_equal(getattr(model, name), expected)
    assert model.timing.period == 0.2


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("dt", [0, 0.2])
def test_the_prints_of_python_control_and_scipy(write, show, dt):
    from scipy.signal import StateSpace

    control = pytest.importorskip("control")
    for system in control.ss(A, B, C, 7, dt), StateSpace(A, B, C, 7, **({"dt": dt} if dt else {})):
        model = read_model(write(show(system)), ports=True)
        for name, expected in (PLANT | {"D": [[7]]}).items():
            assert_array_equal(getattr(model, name), expected)
        assert (model.timing.period, bool(model.sampling)) == (dt or None, bool(dt))


def test_a_quote_conjugates_and_a_dotted_quote_does_not(write):
    assert load_matrix(write("A = [1 2i; 0 1]';"))[1, 0] == -2j
    assert load_matrix(write("A = [1 2i; 0 1].';"))[1, 0] == 2j


@pytest.mark.parametrize(
    "ending",
    [
        "x = 1, A = A/2;",
        "[A, B] = balance(A);",
        "[T, A(1,1)] = deal(1, 2);",
        "[A, B, C, D] = ssdata(balreal(ss(A, B, C, D)));",
        "A, B = B, A",
        "if true, A = -A; end",
        "if flag: A = A.T",
        "for k = 1:2 A(k,k) = 0; end",
        "disp('100%'); A(1,2) = 0;",
        "A .*= 2",
        "A **= 2",
        "A[1,2] <- 5",
        "A++",
        "A.flat[0] = 1",
        "np.fill_diagonal(A, 0)",
        "np.multiply(A, 2, out=A)",
        "lmul!(A, 2)",
        "A = ss(A, B, C, D);",
    ],
)
def test_a_later_change_is_refused(write, ending):
    with pytest.raises(ValueError, match="line 5: the statement changes A"):
        load_matrix(write(SCRIPT + ending))


def test_a_change_under_a_display_is_refused(write):
    with pytest.raises(ValueError, match="line 4: the statement changes A"):
        load_matrix(write("A =\n 1 2\n 3 4\n>> A = A';\n"))


@pytest.mark.parametrize("text", ["A = np.array([[4, 2], [0, 4]]) // 2", "A = [[1, 2] [3, 4]]"])
def test_a_division_is_no_comment_and_julia_s_columns_are_no_rows(write, text):
    with pytest.raises(ValueError, match="evaluated"):
        load_matrix(write(text))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (SCRIPT + "G = ss(2*A, B, C, D);", "another A"),
        (SCRIPT + "G = ss(A, -B, C, D);", "another B"),
        (SCRIPT + "G = ss(A, B, C, D); G.A(1,2) = 0;", "changes the model"),
        (SCRIPT + "G = ss(A, B, C, D); G = 2*G;", "changes the model"),
        (SCRIPT + "G = c2d(ss(A, B, C, D), 0.2);", "read as written"),
        (SCRIPT + "G = -2*ss(A, B, C, D);", "does more than build"),
        (SCRIPT + "load update.mat", "was not run"),
        (SCRIPT + "P = ss(A, B, C, D) * exp(-0.5*s);", r"exp\(-0.5"),
        (SCRIPT + "M = diag(m);", "--mass M"),
        ("# stored transposed\n-0.25,3\n0,-0.75\n", "stored transposed"),
        ("% entries scaled by 1000\n-0.25 3\n0 -0.75\n", "scaled by 1000"),
        ("# dt = 0.2\n-0.25 3\n0 -0.75\n", "discrete=True"),
        ("[(0, 0, -1.5), (0, 1, 3.0), (1, 1, -2.0)]", "lists rows, columns and values"),
        ("1 1 2\n1 2 2\n-1.5 3 -2\n", "lists rows, columns and values"),
        ("2 2 2\n1 1 -1.5\n2 2 -2\n", "lists rows, columns and values"),
        ("1 1 -1 1\n1 2 3 0\n2 1 0 1\n2 2 -2 0\n", "lists rows, columns and values"),
    ],
)
def test_what_was_not_applied_is_named(write, text, note):
    with pytest.warns(FileWarning, match=note):
        load_matrix(write(text))


@pytest.mark.parametrize(
    "extra", [{"scale": 1e3}, {"transposed": True}, {"order": "F"}, {"A_imag": M}, {"tau": 0.5}]
)
def test_a_modifier_is_named(save, extra):
    assert next(iter(extra)) in notes(save(**PLANT, **extra))
    assert "scale" not in notes(save(**PLANT, scale=1.0))


@pytest.mark.parametrize(
    "text",
    [
        "(0, -3.) (1, 12.)\n(0, 0.5) (1, -2.)\n",
        "(-3.5,1) (12.5,2)\n(0.5,1) (-2.5,2)\n",
        ",row,col,value\n0,0,0,-1\n1,0,1,5\n2,1,1,-3\n",
        "source,target,weight\n0,0,-1\n0,1,5\n1,1,-3\n",
    ],
)
def test_a_list_of_entries_is_not_taken_for_the_matrix(write, text):
    with pytest.raises(ValueError, match="Matrix Market"):
        load_matrix(write(text))


def test_a_delay_is_named_and_no_plant_has_one(save, write):
    display = "A =\n -1\nB =\n 1\nC =\n 1\nInput delays (seconds): 0.5\n"
    for path in (
        save(**PLANT, InputDelay=0.5),
        write(SCRIPT + "G = ss(A, B, C, D, 'OutputDelay', [0 0.5]);", "one.m"),
        write(SCRIPT + "G = ss(A, B, C, D); G.InputDelay = 0.5;", "two.m"),
        write(display),
    ):
        assert "no delay was applied" in notes(path)
        with pytest.raises(ValueError, match=r"0\.5.* a plant has no delay"):
            load_plant(path)


def test_matrices_further_inside_a_structure(save):
    problem = {"A": M @ A, "b": 9 * B, "aux": {"E": M, "B": M @ B, "C": C}}
    plant = load_plant(save(Problem=problem))
    for name, expected in PLANT.items():
        assert_allclose(getattr(plant, name), expected)


@pytest.mark.parametrize("name", ["M", "B", "mass_matrix", "Q"])
def test_a_mass_matrix_is_offered_and_then_used(save, name):
    path = save(A=M @ A, **{name: M})
    with pytest.warns(FileWarning, match=f"--mass {name}"):
        assert_array_equal(load_matrix(path), M @ A)
    assert_allclose(load_matrix(path, mass=name), A)
    assert not any("--mass" in note for note in read_model(path).notes_without(name))
    assert read_model(path, mass=name, ports=True).B is None


def test_the_choice_of_a_mass_matrix(save, write):
    assert_allclose(load_matrix(save(J=M @ A, M=M), mass="M"), A)
    assert_allclose(load_matrix(save(A=A, m=np.array([2.0, 4.0])), mass="m"), A / [[2], [4]])
    assert_allclose(load_matrix(save(A=M @ A), mass=write("2 1\n0 4\n")), A)
    assert not read_model(save(A=A, B=M, C=M)).mass_offers
    for mass, cause in ("N", "no single mass matrix 'N'"), ("C", "C is 2 by 3"), (M, "name of"):
        with pytest.raises(ValueError, match=cause):
            load_matrix(save(A=A, C=np.ones((2, 3))), mass=mass)


@pytest.mark.parametrize("ending", ["G = dss(A, B, C, D, M);", "G = ss(A, B, C, D); G.E = M;"])
def test_a_script_s_descriptor(write, ending):
    model = read_model(write(f"{SCRIPT}M = [2 1; 0 4];\n{ending}"), pencil=True)
    assert_array_equal(model.E, M)


def test_a_pencil_stays_sparse_and_may_be_singular(tmp_path):
    E = scipy.sparse.eye_array(3000, k=1, format="csc")
    savemat(tmp_path / "m.mat", {"A": -scipy.sparse.eye_array(3000, format="csc"), "E": E})
    model = read_model(tmp_path / "m.mat", pencil=True)
    assert (model.E != E).nnz == 0 and model.A.nnz == 3000 and not model.unused


def test_state_feedback_is_offered_and_measures_every_state(save):
    with pytest.raises(ValueError, match=r"has no C.*--state-feedback"):
        load_plant(save(A=A, B=B))
    plant = load_plant(save(**PLANT, D=np.ones((1, 1))), state_feedback=True)
    assert_array_equal(plant.C, np.eye(2))
    assert_array_equal(plant.D, np.zeros((2, 1)))


@pytest.mark.parametrize(
    "text",
    [
        ",v,u\nu,3,-0.25\nv,-0.75,0\n",
        ",V [m/s],U [m/s]\ndu/dt,3,-0.25\ndv/dt,-0.75,0\n",
        ",v,u\n,m,kg\nu,3,-0.25\nv,-0.75,0\n",
        ",v,u\n,[m],[kg]\ndu/dt,3,-0.25\ndv/dt,-0.75,0\n",
        ",1,0\n0,3,-0.25\n1,-0.75,0\n",
        ",col2,col1\nrow1,3,-0.25\nrow2,-0.75,0\n",
    ],
)
def test_columns_are_matched_to_the_rows(write, text):
    with pytest.warns(FileWarning, match="put in the order"):
        assert_array_equal(load_matrix(write(text)), A)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",u,v\n1,0,-0.75\n0,-0.25,3\n", "rows '1 0' are out of order"),
        (",v,w\nu,1,2\nv,3,4\n", "only in part"),
        (",v,u,u\nu,1,2,3\nu,4,5,6\nv,7,8,9\n", "repeat"),
    ],
)
def test_labels_that_settle_no_order_are_refused(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(text))


def test_ports_mass_and_weight_follow_the_labels_of_the_states(write):
    text = "A\n,u,v\nu,-0.25,3\nv,0,-0.75\nB\n,force\nv,2\nu,1\n"
    text += "C\n,v,u\ny,5,4\nE\n,v,u\nv,4,0\nu,1,2\n"
    model = read_model(write(text), ports=True, pencil=True)
    for name, expected in (PLANT | {"E": M}).items():
        assert_array_equal(getattr(model, name), expected)
    assert_array_equal(read_weight(write("v,9\nu,1\n"), None, None, model)[1], [1, 9])
