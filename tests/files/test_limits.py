import gzip
import re
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest

from ddscvx.io import limits
from files.samples import CBF, SDPA, dds_variables, read_bytes, read_mat

MAT_HEADER = b"MATLAB 5.0".ljust(124) + b"\0\1IM"


def mat_array(kind, rows, columns, size=None):
    """The start of a variable named c."""
    body = struct.pack("<8I", 6, 8, kind, 0, 5, 8, rows, columns) + struct.pack("<HH4s", 1, 1, b"c")
    return struct.pack("<II", 14, size or len(body)) + body


def compressed(array):
    packed = zlib.compress(array, 1)
    return MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed


def refusal(tmp_path, name, contents):
    """The message, and the most memory held on the way to it."""
    tracemalloc.start()
    try:
        with pytest.raises(ValueError) as caught:
            read_bytes(tmp_path, name, contents)
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.cbf", CBF.replace("2 1\nL+ 2", f"{10**12} 1\nF {10**12}"), "limit of 200,000,000"),
        ("a.cbf", CBF.replace("PSDVAR\n1\n2", "PSDVAR\n1\n99999"), "line 10: 4,999,950,000"),
        ("a.cbf", CBF.replace("DCOORD\n2", f"DCOORD\n{10**15}"), "1,000,000,000,000,000 entries"),
        ("a.dat-s", SDPA.replace("2 -2", f"{10**20} -2"), "line 4: .* exceed the limit"),
        ("a.dat-s", f"{10**12}\n1\n", "line 1: 1,000,000,000,000 variables exceed"),
        ("a.dat-s", f"1\n{10**12}\n1\n", "ends before 1,000,000,000,000 block sizes"),
        ("a.mat", MAT_HEADER + mat_array(1, 10**9, 10**9), "claims 1,000,000,000,000,000,000"),
        ("a.mat", MAT_HEADER + mat_array(5, 2 * 10**9, 1), "2,000,000,000 rows or columns"),
        ("a.mat", compressed(mat_array(6, 1, 1, size=4 * 10**9)), "4,000,000,000 bytes, exceeds"),
        ("a.mat", compressed(mat_array(6, 1, 1) + bytes(10**7)), "damaged"),
    ],
    ids=lambda value: "",
)
def test_an_absurd_size_is_refused_before_allocation(tmp_path, name, contents, message):
    error, peak = refusal(tmp_path, name, contents)
    assert re.search(message, error)
    assert peak < 3e6


def test_a_gzip_stream_is_measured_before_it_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000_000)
    error, peak = refusal(tmp_path, "a.cbf.gz", gzip.compress(bytes(10**6)) * 500)
    assert "gzip stream exceeds the limit of 20,000,000 bytes" in error
    assert peak < 8e6


def test_only_the_problem_counts_against_the_limit_of_a_mat_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    variables = dds_variables([1], ([[1]], [1], "LP", [1])) | {"workspace": np.zeros(10**5)}
    assert read_mat(tmp_path, variables, do_compression=True).A.shape == (1, 1)
    with pytest.raises(ValueError, match=r"a file of 800,\d+ bytes exceeds"):
        read_mat(tmp_path, variables)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_size_beyond_the_address_space_is_refused_with_the_estimate(tmp_path):
    path = tmp_path / "a.cbf"
    path.write_text("VER\n3\nOBJSENSE\nMIN\nVAR\n50000000 1\nL+ 50000000\n")
    script = 'ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 exec "$0" -m ddscvx solve "$1"'
    run = subprocess.run(["sh", "-c", script, sys.executable, path], capture_output=True, text=True)
    assert run.returncode == 2
    assert "line 6: reading 50,000,000 rows and variables needs about 6,400 MB" in run.stderr
