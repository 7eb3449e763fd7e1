"""Public problems, one for each route and reduction, against their published values."""

import csv

import pytest

import ddscvx as dds
from benchmarks.verify import verify


@pytest.mark.parametrize(
    "name",
    [
        "quantum-cbf/cccq_008.cbf",
        "quantum-cbf/ccea_ad_qre_04.cbf",
        "quantum-cbf/gse_qre_4.cbf",
        "quantum-cbf/nc_r1_025.cbf",
        "quantum-cbf/nc_tri_r1_050.cbf",
        "quantum-cbf/qkd_TFQKD.cbf",
        "quantum-cbf/qkd_pmBB84.cbf",
        "quantum-cbf/qrd_qre_02_0.cbf",
        "quantum-cbf/ree_r1_04_04.cbf",
        "quantum-dds/QuanEntr-100.mat",
        "quantum-dds/QuanReEntr-LP-infea-6.mat",
        "table5/data_30_100_10.mat",
        "table5/data_30_100_10_infea.mat",
    ],
)
def test_public_problem(data, name):
    with (data / "files.csv").open() as table:
        reference = next(row for row in csv.DictReader(table) if row["file"] == name)
    problem = dds.read(data / name)
    result = dds.solve(problem, threads=1)
    assert result.status == reference["status"]
    if reference["objective"]:
        assert result.objective == pytest.approx(float(reference["objective"]), rel=1e-6, abs=1e-6)
    assert verify(problem, result).faults == []
    assert result.iterations <= 35
