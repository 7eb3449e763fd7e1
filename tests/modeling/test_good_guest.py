"""Interrupts, limits, threads, processes, copies and memory."""

import copy
import gc
import operator
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import ddscvx as dds
from ddscvx import _core

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc or limits memory")


def projection(p, seed=0):
    x = cp.Variable(p.num_variables, name="x")
    point = np.random.default_rng(seed).standard_normal(x.size)
    return cp.Problem(cp.Minimize(cp.norm(x - point)), [dds.HyperbolicCone(x, p)])


def conic(problem):
    return problem.get_problem_data("DDS")[0]["conic_problem"]


def mixed_model():
    """A hyperbolic, a complex quantum and CVXPY's own cones, with a Parameter."""
    x, X = cp.Variable(4, name="x"), cp.Variable((2, 2), hermitian=True)
    point = cp.Parameter(4, name="point", value=np.array([1.0, -2, 0.5, 0.3]))
    Y = np.array([[0.6, 0.2j], [-0.2j, 0.4]])
    objective = cp.norm(x - point) + cp.quantum_rel_entr(X, Y) + cp.exp(x[1])
    constraints = [dds.HyperbolicCone(x, dds.elementary_symmetric(4, 3)), X[0, 0] == x[0]]
    return cp.Problem(cp.Minimize(objective), constraints)


def run_python(code, given=b""):
    run = subprocess.run(
        [sys.executable, "-c", code], input=given, capture_output=True, timeout=300
    )
    assert run.returncode == 0, run.stderr.decode()
    return run.stdout


def test_ctrl_c_stops_a_solve_and_the_next_one_works(monkeypatch):
    """No callback runs here, so only the core's own polling can see the signal."""
    X = cp.Variable((400, 400), PSD=True)
    weights = np.random.default_rng(0).standard_normal(X.shape)
    slow = cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, X))), [cp.diag(X) == 1])
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    core_solve, finished = _core.solve, []

    def solve_until_interrupted(*arguments, **keywords):
        timer.start()
        # No bytecode runs between the core's return and its record, so no signal is raised there.
        finished.extend(map(operator.call, [partial(core_solve, *arguments, **keywords)]))

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(_core, "solve", solve_until_interrupted)
            slow.solve(solver="DDS", threads=1)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert not finished
    assert dds.solve(conic(projection(dds.elementary_symmetric(6, 3)))).status == "optimal"


@pytest.mark.parametrize(
    ("options", "iterations"),
    [
        ({"max_iter": 3}, 3),
        ({"time_limit": 0}, 0),
        ({"callback": lambda state: state.number == 4}, 4),
    ],
)
def test_limits_give_the_best_iterate(options, iterations):
    problem = projection(dds.elementary_symmetric(20, 5))
    problem.solve(solver="DDS", **options)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.iterations) == ("user_limit", iterations)
    assert np.isfinite(problem.var_dict["x"].value).all()
    assert np.isfinite(problem.constraints[0].dual_value).all()

    def error(state):
        return max(state.primal_residual, state.dual_residual, state.gap)

    assert error(result) == pytest.approx(min(map(error, result.history)))
    problem.solve(solver="DDS")
    assert problem.status == "optimal"


def test_exception_in_a_callback_comes_through():
    problem = projection(dds.elementary_symmetric(6, 3))
    with pytest.raises(ZeroDivisionError):
        problem.solve(solver="DDS", callback=lambda state: 1 / (state.number - 2) == 0)
    problem.solve(solver="DDS")
    assert problem.status == "optimal"


def test_threads_that_share_a_polynomial_give_the_serial_answers():
    def problems():
        p = dds.elementary_symmetric(40, 8)
        return [projection(p, seed) for seed in range(8)]

    def answer(problem):
        problem.solve(solver="DDS")
        assert problem.status == "optimal"
        return problem.var_dict["x"].value

    with ThreadPoolExecutor(4) as pool:
        parallel = list(pool.map(answer, problems()))
    np.testing.assert_array_equal(parallel, list(map(answer, problems())))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_solving_after_fork():
    problem = conic(projection(dds.elementary_symmetric(150, 10)))
    expected = dds.solve(problem, threads=2)
    child = os.fork()
    if child == 0:
        same = False
        try:
            signal.alarm(120)
            same = np.array_equal(dds.solve(problem, threads=2).x, expected.x)
        finally:
            os._exit(0 if same else 1)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    "build", [mixed_model, lambda: projection(dds.elementary_symmetric(150, 10))]
)
def test_a_repeated_solve_gives_the_same_bits(build):
    problem, answers = build(), set()
    for model in problem, problem, build():
        model.solve(solver="DDS", threads=2)
        result = model.solver_stats.extra_stats
        answers.add(np.concatenate([result.x, *result.y]).tobytes())
    assert len(answers) == 1


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_copies_before_and_after_a_solve(duplicate, ignore_dpp):
    options = {"solver": "DDS", "ignore_dpp": ignore_dpp}
    problem = mixed_model()
    before = duplicate(problem)
    value = problem.solve(**options)
    after = duplicate(problem)
    assert (after.status, after.value) == ("optimal", value)
    for twin in before, after, duplicate(after):
        assert twin.solve(**options) == pytest.approx(value, abs=1e-9)
        np.testing.assert_allclose(
            twin.constraints[0].dual_value, problem.constraints[0].dual_value
        )
    after.param_dict["point"].value = np.ones(4)
    assert problem.solve(**options) == value
    problem.param_dict["point"].value = np.ones(4)
    assert after.solve(**options) == pytest.approx(problem.solve(**options), abs=1e-9)


IN_A_FRESH_PROCESS = """
import pickle, sys
from cvxpy.lin_ops.lin_utils import ID_COUNTER

values = []
for blob, first_id, options in pickle.load(sys.stdin.buffer):
    ID_COUNTER.count = first_id  # as if the problem had been the first thing built, here and there
    values.append(pickle.loads(blob).solve(solver="DDS", **options))
sys.stdout.buffer.write(pickle.dumps(values))
"""


def test_pickles_solve_in_a_fresh_process():
    cases = []
    for options in {}, {"ignore_dpp": True}:
        first_id, problem = cp.Variable().id, mixed_model()
        cases.append((pickle.dumps(problem), first_id, options))
        value = problem.solve(solver="DDS", **options)
        cases.append((pickle.dumps(problem), first_id, options))
    values = pickle.loads(run_python(IN_A_FRESH_PROCESS, pickle.dumps(cases)))
    assert values == pytest.approx([value] * 4, abs=1e-7)


def test_a_problem_solved_by_another_solver_still_pickles():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 2])
    problem.solve(solver="SCIPY")
    assert pickle.loads(pickle.dumps(problem)).solve(solver="SCIPY") == pytest.approx(2)


def test_changed_options_take_effect():
    problem = projection(dds.elementary_symmetric(20, 5))
    counts = []
    for options in {}, {"tol": 1e-2}, {"max_iter": 1}, {}:
        problem.solve(solver="DDS", **options)
        counts.append(problem.solver_stats.num_iters)
    assert counts[0] == counts[3] > counts[1] > counts[2] == 1


def test_parameters_that_change_the_sparsity_take_effect():
    x, M = cp.Variable(3), cp.Parameter((3, 3))
    cone = dds.HyperbolicCone(M @ x - 1, dds.elementary_symmetric(3, 3))
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cone, x >= 0])
    for M.value, expected in (np.eye(3), 3), (np.ones((3, 3)), 1), (np.zeros((3, 3)), np.inf):
        assert problem.solve(solver="DDS", enforce_dpp=True) == pytest.approx(expected)


@linux_only
def test_a_thousand_solves_leak_no_memory():
    def usage():
        gc.collect()
        sys._clear_type_cache()  # It holds a changing thousand names.
        with open("/proc/self/statm") as statm:
            resident = int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return resident, sys.getallocatedblocks()

    problem = mixed_model()
    for _ in range(50):
        problem.solve(solver="DDS", tol=1e-2, callback=lambda _: False)
    resident, objects = usage()
    for _ in range(1000):
        problem.solve(solver="DDS", tol=1e-2, callback=lambda _: False)
    now = usage()
    assert now[0] - resident < 1_000_000
    assert now[1] - objects < 500


UNDER_A_MEMORY_LIMIT = """
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import cvxpy as cp, numpy as np, ddscvx as dds

def divergence(side):
    X, Y = (cp.Variable((side, side), symmetric=True) for _ in range(2))
    objective = cp.quantum_rel_entr(X, Y)
    return cp.Problem(cp.Minimize(objective), [cp.diag(X) == 2, cp.diag(Y) == 1])

used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
try:
    divergence(200).solve(solver="DDS", threads=1)
except (MemoryError, ValueError, cp.SolverError) as error:
    print(error)
print(round(divergence(2).solve(solver="DDS", threads=1), 4))
"""


@linux_only
def test_a_solve_too_large_for_memory_is_refused_with_the_number():
    refusal, afterwards = run_python(UNDER_A_MEMORY_LIMIT).decode().splitlines()
    assert "GB" in refusal or "GiB" in refusal
    assert "Unable to allocate" not in refusal
    assert float(afterwards) == pytest.approx(4 * np.log(2), abs=1e-4)
