"""A real scheduler and two worker processes, on loopback."""

import os
import signal
import socket
import threading
import time
from functools import partial

import pytest
from distributed import Client, LocalCluster

from evenreach.pipeline.study.scenario import check_direction
from evenreach.pipeline.workers import cluster as clusters
from evenreach.pipeline.workers import open_workers
from evenreach.solver import InputError
from tests.pipeline.commands import answer, outputs, refusal
from tests.pipeline.town import write_town

SOLVE = '[solve]\np = 3\nobjective = ["lexminimax", "median"]'


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=http, **settings
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def kill_a_worker_in_mid_solve(client, stop, killed):
    def solving(dask_worker):
        tasks = dask_worker.state.executing
        return any(task.key.startswith("evenreach_solve") for task in tasks) and os.getpid()

    while not (stop.is_set() or killed):
        for pid in filter(None, client.run(solving).values()):
            os.kill(pid, signal.SIGKILL)
            killed.append(pid)
            break
        time.sleep(0.005)


def test_regions_equal_the_local_ones_though_a_worker_is_killed(client, tmp_path):
    plain = "[solve]\np = 4\n[output]\nextras = false"
    configs = [write_town(tmp_path / "town", SOLVE), write_town(tmp_path / "city", plain)]
    configs[1].write_text(configs[1].read_text().replace('"town"', '"city"'))
    answer("run", *configs, "--out", tmp_path / "local")
    stop, killed = threading.Event(), []
    killer = threading.Thread(target=kill_a_worker_in_mid_solve, args=(client, stop, killed))
    killer.start()
    try:
        address = client.scheduler.address
        result = answer("run", *configs, "--out", tmp_path / "spread", "--scheduler", address)
    finally:
        stop.set()
        killer.join()
    assert killed
    assert [len(region["plans"]) for region in result["regions"]] == [2, 1]
    for name in ("town", "city"):
        local, spread = (outputs(tmp_path / where / name) for where in ("local", "spread"))
        assert [file for file in local if local[file] != spread[file]] == []


def test_a_shared_value_reaches_each_worker_once(client):
    client.wait_for_workers(2, timeout=60)
    large = list(range(1000))
    with open_workers(client.scheduler.address) as workers:
        workers.share(large)
        tasks = [workers.submit(partial(id, large)) for _ in range(20)]
        assert len({wait() for wait in tasks}) <= 2
        assert list(workers.map(partial(max, 7), range(30))) == [7] * 7 + list(range(7, 30))


def test_messages_and_errors_come_back_from_a_worker(client):
    heard = threading.Event()
    with open_workers(client.scheduler.address) as workers:
        relay = workers.relay(lambda sites: list(sites) == ["a", "b"] and heard.set())
        workers.submit(partial(relay, ["a", "b"]))()
        assert heard.wait(30)
        with pytest.raises(InputError, match="direction"):
            workers.submit(partial(check_direction, "up"))()


def test_a_worker_with_another_version_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "full_version", lambda: "another")
    build = ["build", write_town(tmp_path), "--out", tmp_path]
    assert "this version" in refusal(*build, "--scheduler", client.scheduler.address)


def test_a_worker_that_joins_later_is_checked_too(client, monkeypatch):
    with open_workers(client.scheduler.address) as workers:
        monkeypatch.setattr(clusters, "full_version", lambda: "another")
        with pytest.raises(InputError, match="does not have this version"):
            workers.submit(int)()


def test_a_run_ends_once_all_workers_are_gone(client, monkeypatch):
    """It leaves the cluster empty, so it is the last to use it."""
    monkeypatch.setattr(clusters, "POLL_SECONDS", 0.1)
    with open_workers(client.scheduler.address) as workers:
        monkeypatch.setattr(clusters, "WORKER_SECONDS", 0.3)
        client.cluster.scale(0)
        while client.nthreads():
            time.sleep(0.05)
        with pytest.raises(InputError, match="All workers of the cluster are gone"):
            workers.submit(int)()


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        message = refusal("build", write_town(tmp_path), "--out", tmp_path, "--scheduler", address)
    assert f"Cannot reach a dask scheduler at {address}" in message
