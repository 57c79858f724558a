import runpy
import sys
from pathlib import Path

import pytest

DEMOS = Path(__file__).parent.parent / "demos"
PLOTTING = sorted(
    path.stem for path in DEMOS.glob("*.py") if path.stem not in ("shared", "quick_start")
)


@pytest.fixture
def run_demo(monkeypatch):
    monkeypatch.syspath_prepend(DEMOS)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(DEMOS / f"{name}.py", run_name="__main__")

    return run


@pytest.mark.parametrize("name", PLOTTING)
def test_demo_checks_itself_and_saves_its_plot(name, run_demo, tmp_path):
    if name == "noisy_backend":
        pytest.importorskip("pennylane_qiskit")
    run_demo(name, "--small", "--plots", tmp_path)
    assert (tmp_path / f"{name}.png").stat().st_size > 5000


def test_quick_start(run_demo, capsys):
    run_demo("quick_start", "--time", 0.1)
    assert "measured on lightning.qubit" in capsys.readouterr().out


MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 -1.5\n3 3 2\n"


@pytest.mark.parametrize("text", [MATRIX, MATRIX.replace("\n", "\r\n")])
def test_quick_start_reads_a_file(text, run_demo, tmp_path, capsys):
    (tmp_path / "H.mtx").write_bytes(text.encode())
    run_demo("quick_start", tmp_path / "H.mtx")
    assert "scale        1.75" in capsys.readouterr().out


@pytest.mark.parametrize(
    "text, message",
    [("1,2\n2,1\n", "Cannot read"), (MATRIX.replace("symmetric", "general"), "not Hermitian")],
)
def test_quick_start_explains_a_bad_file(text, message, run_demo, tmp_path):
    (tmp_path / "H.mtx").write_text(text)
    with pytest.raises(SystemExit, match=message):
        run_demo("quick_start", tmp_path / "H.mtx")
