import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

PATIENCE = 120  # seconds; only a broken run waits that long


@pytest.fixture
def archive(desk, hut, trapped):
    os.mkdir("scans")
    for number, name in enumerate(["a", "b", "c", "gate", "x", "y", "z"]):
        hut(5 * number).save(f"scans/{name}.png")
    Path("scans/bad.png").touch()
    return ["run", "hut.ngr", "scans", "--out"]


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def rows(folder):
    return [json.loads(row) for row in Path(folder, "summary.jsonl").read_text().splitlines()]


def worker_at_the_gate(run):
    deadline = time.monotonic() + PATIENCE
    while not (marks := list(Path("scans").glob("waiting-*"))):
        assert run.poll() is None, run.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return int(marks[0].name.removeprefix("waiting-"))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_same_files(ngrc, archive, start, ending):
    ngrc(*archive, "plain")
    Path("scans/shut").touch()
    run = start(*archive, "out")
    worker = worker_at_the_gate(run)
    os.killpg(run.pid, ending)
    _, messages = run.communicate(timeout=PATIENCE)
    if ending == signal.SIGINT:
        assert run.returncode == 130
        assert "Traceback" not in messages
        assert len(rows("out")) == 4
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
    done = {path: path.stat().st_ino for path in Path("out").glob("*.json")}
    assert len(done) == 3

    Path("scans/shut").unlink()
    assert "8 images (3 done before, 1 failed): 7 hut" in ngrc(*archive, "out", "--resume", "--jobs", 2).out
    assert files("out") == files("plain")
    assert all(path.stat().st_ino == inode for path, inode in done.items())


def rewrite(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.mark.parametrize(
    ("change", "words", "redone"),
    [
        (lambda hut: None, [], False),
        (lambda hut: hut().save("a.png"), [], False),
        (lambda hut: rewrite("hut.ngr", "symbol", "# A comment.\nsymbol"), [], False),
        (lambda hut: rewrite("hut.ngr", "-0.9", "-0.95"), [], True),
        (lambda hut: hut(5).save("a.png"), [], True),
        (lambda hut: os.truncate("out/a.json", 900), [], True),
        (lambda hut: os.remove("out/a.svg"), [], True),
        (lambda hut: None, ["--find", "line"], True),
    ],
)
def test_resuming_redoes_what_is_stale(ngrc, desk, hut, change, words, redone):
    ngrc("run", "hut.ngr", "a.png", "--out", "out")
    change(hut)
    os.link("out/a.json", "before.json")
    assert ngrc("run", "hut.ngr", "a.png", "--out", "out", "--resume", *words).status == 0
    assert os.path.samefile("out/a.json", "before.json") != redone


def test_an_image_that_kills_its_worker_fails_alone(ngrc, archive, hut):
    hut().save("scans/poison.png")
    call = ngrc(*archive, "out", "--jobs", 2)
    assert "scans/poison.png: its worker died on every try" in call.err
    assert [row["image"] for row in rows("out") if row["error"]] == ["scans/bad.png", "scans/poison.png"]
    assert len(list(Path("out").glob("*.json"))) == 7


@pytest.fixture
def cluster(archive, monkeypatch):
    distributed = pytest.importorskip("distributed")
    import dask

    settings = {"distributed.scheduler.allowed-failures": 1, "temporary-directory": os.path.abspath("dask")}
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("traps")  # the workers start in another folder than the run's
        with dask.config.set(settings):
            local = distributed.LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
            )
    with local:
        yield local


def test_a_cluster_gives_the_files_of_a_plain_run_even_if_a_worker_is_ended(ngrc, archive, cluster, start):
    ngrc(*archive, "plain")
    remotely = ["--scheduler", cluster.scheduler_address]
    assert ngrc(*archive, "calm", *remotely).status == 1
    assert files("calm") == files("plain")

    Path("scans/shut").touch()
    run = start(*archive, "out", *remotely)
    worker = worker_at_the_gate(run)
    assert worker in [nanny.pid for nanny in cluster.workers.values()]
    os.kill(worker, signal.SIGKILL)
    Path("scans/shut").unlink()
    assert "8 images (1 failed): 7 hut" in run.communicate(timeout=PATIENCE)[0]
    assert files("out") == files("plain")
    assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("ngrc")]


def test_workers_and_a_cluster_export_the_same_tables(ngrc, cluster):
    page = Image.new("L", (240, 160), 255)
    for corners in ((20, 20, 220, 140), (20, 20, 220, 80), (20, 20, 120, 140)):
        ImageDraw.Draw(page).rectangle(corners, outline=0, width=2)
    page.save("report.pdf", save_all=True, append_images=[page, page])
    run = ["run", "std.table", "report.pdf", "--to", "csv,xlsx", "--pages", "2-", "--out"]
    assert ngrc(*run, "here", "--jobs", 2).status == 0
    assert ngrc(*run, "there", "--scheduler", cluster.scheduler_address).status == 0
    assert files("here") == files("there") and Path("there/report.xlsx").exists()
    assert Path("there/report-page3-1.csv").read_text() == ",\n,\n"


def test_an_image_that_kills_a_clusters_workers_fails_alone(ngrc, archive, cluster, hut):
    hut().save("scans/poison.png")
    call = ngrc(*archive, "out", "--scheduler", cluster.scheduler_address)
    assert "scans/poison.png: its worker died on every try" in call.err
    assert [row["image"] for row in rows("out") if row["error"]] == ["scans/bad.png", "scans/poison.png"]


LATECOMER = """import pathlib, sys
import _ngrc.version
from distributed.cli.dask_worker import main

{}
main([sys.argv[1], "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"])
"""
# Once the worker is up, it is refused all that lies in the folder `out`.
BLIND = """def blind(event, arguments):
    if event in ("open", "os.mkdir") and "out" in pathlib.Path(str(arguments[0])).parts:
        raise FileNotFoundError(arguments[0])
sys.addaudithook(blind)
"""


@pytest.fixture
def with_a_latecomer(desk, start):
    """Runs on a cluster whose only worker joins once the run is waiting, and first runs the given code."""
    distributed = pytest.importorskip("distributed")

    def run(code):
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with distributed.LocalCluster(n_workers=0, **local) as empty:
            run = start("run", "hut.ngr", "a.png", "--out", "out", "--scheduler", empty.scheduler_address)
            assert "has no workers yet" in run.stderr.readline()
            command = [sys.executable, "-c", LATECOMER.format(code), empty.scheduler_address]
            with subprocess.Popen(command) as worker:
                try:
                    _, messages = run.communicate(timeout=PATIENCE)
                finally:
                    worker.kill()
        return run.returncode, messages

    return run


def test_a_worker_of_another_release_does_no_work_though_it_joins_late(with_a_latecomer):
    status, messages = with_a_latecomer("_ngrc.version.VERSION = '0.0.other'")
    assert (status, os.listdir("out")) == (1, [])
    assert "one has ngrc 0.0.other" in messages


def test_the_workers_need_not_see_the_folder_of_results(with_a_latecomer):
    assert with_a_latecomer(BLIND)[0] == 0
    assert len(json.loads(Path("out/a.json").read_text())["objects"]) == 1


def test_a_run_waits_for_workers_and_ends_if_the_scheduler_is_lost(desk, start):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        run = start("run", "hut.ngr", "a.png", "--scheduler", empty.scheduler_address)
        assert "has no workers yet" in run.stderr.readline()
    _, messages = run.communicate(timeout=PATIENCE)
    assert run.returncode == 1
    assert "lost the scheduler" in messages
    assert "Traceback" not in messages


def test_an_address_with_no_scheduler_is_named(ngrc, desk, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("grammarlang.batch.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        call = ngrc("run", "hut.ngr", "a.png", "--scheduler", address)
    assert call.status == 1
    assert f"{address}: no Dask scheduler answers there" in call.err
