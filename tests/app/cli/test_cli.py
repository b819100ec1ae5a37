import json
import os
import pty
import subprocess
import termios

import pytest

from jointlot.cli.main import main
from jointlot.models.examples import FOLDER
from tests.support import catalogues
from tests.support.processes import JOINTLOT, PATIENCE_SECONDS, ROOT, clean_environment
from tests.support.requests import FUZZY, answered

GERMAN = ROOT / "tests/data/erp/excel-german.csv"


def test_solve_prints_what_the_service_answers(client, capfd):
    file = FOLDER / "multi-buyer/solve-realistic.json"
    assert main(["solve", "multi-buyer", str(file)]) == 0
    assert json.loads(capfd.readouterr().out) == answered(
        client.post("/v1/multi-buyer/solve", content=file.read_bytes())
    )


@pytest.mark.parametrize("format", ["json", "csv"])
def test_batch_writes_what_the_service_answers(client, tmp_path, format):
    output = tmp_path / f"out.{format}"
    assert main(["batch", FUZZY, str(GERMAN), "-o", str(output), "--default", "current.K:1"]) == 0
    query = f"format={format}&default=current.K:1"
    answer = client.post(f"/v1/{FUZZY}/batch?{query}", content=GERMAN.read_bytes()).content
    assert b"?encoding=" in answer
    assert output.read_bytes() == answer.replace(b"?encoding=", b"--encoding ")


def test_estimate_prints_what_the_service_answers(client, capfd):
    file = FOLDER / "retailer-allocation/estimate-realistic.json"
    assert main(["estimate", str(file), "--T", "0.5"]) == 0
    answer = client.post("/v1/retailer-allocation/estimate?T=0.5", content=file.read_bytes())
    assert json.loads(capfd.readouterr().out) == answered(answer)


def test_batch_plans_the_shops_for_a_day(capfd):
    files = [str(FOLDER / "shops/products.csv"), "--history", str(FOLDER / "shops/sales.csv")]
    assert main(["batch", "retailer-allocation", *files, "--history-for", "2026-12-05", "--format", "json"]) == 0
    assert json.loads(capfd.readouterr().out)["summary"]["history"]["selling_from"] == "2026-12-05"


def test_exit_codes_and_nothing_is_lost(tmp_path, capfd):
    table, output = tmp_path / "in.csv", tmp_path / "out.csv"
    table.write_bytes(catalogues.as_csv(catalogues.items(FUZZY, 2)) + b"bad,1,2,3,4,5,6,7\n")
    assert main(["batch", FUZZY, str(table), "-o", str(output)]) == 1
    assert "2 solved, 1 failed" in capfd.readouterr().err
    before = table.read_bytes(), output.read_bytes()
    for words, message in (
        (["multi-buyer", table, "-o", output], "No column gives"),
        ([FUZZY, table, "-o", table], "overwrite the input"),
        ([FUZZY, tmp_path / "none.csv"], "No such file"),
        (["fuzzy", table], FUZZY),
    ):
        assert main(["batch", *map(str, words)]) == 2
        assert message in capfd.readouterr().err
    assert (table.read_bytes(), output.read_bytes()) == before


def test_standard_input_must_be_open_and_gives_one_file(monkeypatch, capfd):
    monkeypatch.setattr("sys.stdin", None)
    for words, message in (([], "Standard input is closed"), (["--history", "-"], "only one file")):
        assert main(["batch", "reorder-point", "-", *words]) == 2
        assert message in capfd.readouterr().err


def test_long_work_shows_a_progress_bar_on_a_terminal(tmp_path):
    slowed = "import time, jointlot.analyses.batch.work as w; run = w.Batch.rows_of_payload; "
    slowed += "w.Batch.rows_of_payload = lambda *a: time.sleep(1.1) or run(*a); "
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [*JOINTLOT[:2], slowed + JOINTLOT[2], "batch", FUZZY, GERMAN, "-o", tmp_path / "out.xlsx"]
    subprocess.run(command, stderr=terminal, check=True, cwd=ROOT)
    assert "3/3" in os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_rows": "many"}, "JOINTLOT_MAX_ROWS"),
        ({"api_keys": " , "}, "JOINTLOT_API_KEYS"),
        ({"broker_url": "redis://x"}, "DATABASE_URL"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    done = subprocess.run(
        [*JOINTLOT, "serve"],
        env=clean_environment(**settings),
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=PATIENCE_SECONDS,
    )
    assert (done.returncode, words in done.stderr) == (2, True)
