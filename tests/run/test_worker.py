"""The warm worker, with jobs that are started as the rules start them."""

import os
import socket
import subprocess
import sys

import psutil
import pytest

from misty._records.source import Source
from misty._run.reruns.fingerprint import script_of
from misty._run.worker.client import ADDRESS
from misty._store.parquet import read_record
from tests.workflow.lab import write_sample


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    address = str(tmp_path_factory.mktemp("w") / "s")
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        command = [sys.executable, script_of("worker"), str(listener.fileno())]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    yield address, psutil.Process(process.pid)
    runners = psutil.Process(process.pid).children()
    process.communicate(timeout=60)
    assert not any(runner.is_running() for runner in runners)


def ingest(folder, address, events, *more):
    """Run a job in a folder of its own. Return its exit status, its log and the events it read."""
    folder.mkdir()
    write_sample(folder / "a.fcs", seed=0, events=events)
    (folder / "s.json").write_text('{"settings": {"sample": "a", "source": "a.fcs"}}')
    words = [
        sys.executable,
        "-S",
        script_of("ingest"),
        "settings=s.json",
        "events=e.parquet",
        *more,
    ]
    env = os.environ | {ADDRESS: address}
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    result = folder / "e.parquet"
    return done.returncode, done.stderr, result.exists() and read_record(result, Source).events


def living(process):
    return [child for child in process.children() if child.status() != psutil.STATUS_ZOMBIE]


def test_one_runner_does_jobs_in_turn_each_in_its_own_folder_with_its_own_log(worker, tmp_path):
    address, process = worker
    runners = set()
    for events in (10, 20, 30):
        status, log, read = ingest(tmp_path / str(events), address, events)
        assert (status, log.count("ingest took"), read) == (0, 1, events)
        runners |= {(runner.pid, runner.num_fds() < 12) for runner in living(process)}
    assert [few_files for _, few_files in runners] == [True]


def test_jobs_go_on_after_a_runner_is_killed_or_a_job_fails(worker, tmp_path):
    address, process = worker
    ingest(tmp_path / "first", address, 10)
    (runner,) = living(process)
    runner.kill()
    assert ingest(tmp_path / "second", address, 20)[::2] == (0, 20)
    status, log, _ = ingest(tmp_path / "third", address, 30, "colour=red")
    assert status == 1 and "wrong arguments" in log
    assert ingest(tmp_path / "fourth", address, 40)[::2] == (0, 40)


def test_without_a_worker_a_script_finds_its_libraries_and_does_the_job(tmp_path):
    assert ingest(tmp_path / "job", str(tmp_path / "absent"), 10)[::2] == (0, 10)
