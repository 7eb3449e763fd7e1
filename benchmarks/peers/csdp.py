"""CSDP, through its shared library, so that reading the file is not timed."""

import contextlib
import ctypes
import ctypes.util
import gzip
import os
import re
import tempfile
import time
from pathlib import Path

from benchmarks.peers import Answer

NAME = "CSDP"

if (_PATH := ctypes.util.find_library("sdp")) is None:
    raise ImportError("CSDP's libsdp is not installed")
_LIBRARY = ctypes.CDLL(_PATH)
# CSDP's primal problem is SDPA's dual.
_STATUSES = {0: "optimal", 1: "unbounded", 2: "infeasible", 3: "optimal_inaccurate"}


class _BlockMatrix(ctypes.Structure):
    _fields_ = (("count", ctypes.c_int), ("blocks", ctypes.c_void_p))


def describe():
    """CSDP's speed is that of the system's BLAS, which may be the unoptimised reference one."""
    if hasattr(_LIBRARY, "openblas_get_config"):
        return "CSDP on OpenBLAS"
    return "CSDP on a BLAS other than OpenBLAS; if that is the reference BLAS, it slows CSDP"


def warm_up():
    """Loading the library is all that it needs."""


def attempts(problem, file, settings):
    return [lambda _: _solve(file, settings.tol)] if ".dat-s" in file.name else []


def _solve(file, tol):
    """CSDP takes options from its working directory, and reports iterations only by printing."""
    data = file.read_bytes()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("problem").write_bytes(gzip.decompress(data) if file.suffix == ".gz" else data)
        options = dict.fromkeys(("axtol", "atytol", "objtol"), tol)
        options |= {"pinftol": 1 / tol, "dinftol": 1 / tol, "maxiter": 300}
        Path("param.csdp").write_text("".join(f"{key}={options[key]}\n" for key in options))
        with Path("log").open("w") as log:
            os.dup2(log.fileno(), 1)
            code, objective, seconds = _call(b"problem")
            ctypes.CDLL(None).fflush(None)
        iterations = max(map(int, re.findall(r"Iter: *(\d+)", Path("log").read_text())), default=0)
    return Answer(_STATUSES.get(code, f"failure {code}"), objective, iterations, seconds)


def _call(name):
    n, k, a, y, constraints = ctypes.c_int(), ctypes.c_int(), *(ctypes.c_void_p() for _ in range(3))
    C, X, Z = _BlockMatrix(), _BlockMatrix(), _BlockMatrix()
    zero, primal, dual = (ctypes.c_double() for _ in range(3))
    problem = n, k, C, a, constraints
    if _LIBRARY.read_prob(name, *map(ctypes.byref, problem), 1):
        raise ValueError("CSDP cannot read the file")
    started = time.perf_counter()
    _LIBRARY.initsoln(*problem, *map(ctypes.byref, (X, y, Z)))
    code = _LIBRARY.easy_sdp(*problem, zero, *map(ctypes.byref, (X, y, Z, primal, dual)))
    return code, dual.value, time.perf_counter() - started
