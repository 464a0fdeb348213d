"""Workers on a dask.distributed cluster. They need evenreach installed, and none of the files."""

import io
import logging
import operator
import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker, get_worker

from evenreach.solver import InputError

from ..versions import solver_version
from .local import Workers

log = logging.getLogger(__name__)

T = TypeVar("T")

CONNECT_SECONDS = 10
WORKER_SECONDS = 120


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {address} ({error}). Start one with `dask "
            "scheduler` and give its address, or leave out --scheduler to work on this machine."
        ) from None
    with client:
        _check_workers(client, address)
        yield Cluster(client)


def _check_workers(client: Client, address: str) -> None:
    if not client.nthreads():
        log.info("Waiting for a worker to join %s", address)
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None

    def installed() -> str:
        from evenreach.pipeline.versions import solver_version

        return solver_version()

    versions = client.run(installed, on_error="return")
    for worker, version in versions.items():
        if version != solver_version() and not isinstance(version, OSError):
            raise InputError(
                f"The worker {worker} does not have this version of evenreach, so its results "
                "could differ. Install the same one on every machine and restart the workers."
            )
    log.info("Using %d workers at %s", len(versions), address)


class Cluster(Workers):
    """A shared value is the result of a task, so each worker fetches it once; and unlike scattered
    data, the scheduler can make it again when the only worker that held it dies."""

    def __init__(self, client: Client) -> None:
        self._client = client
        # By id(); holding the value keeps its id from being reused.
        self._shared: dict[int, tuple[object, Future]] = {}

    def share(self, value: object) -> None:
        if id(value) not in self._shared:
            self._shared[id(value)] = value, self._send(_unpack, value, "shared")

    def submit(self, task: Callable[[], T]) -> Callable[[], T]:
        return partial(_wait, self._send(_call, task, "solve"))

    def relay(self, listener: Callable[[Any], None]) -> Callable[[Any], None]:
        topic = f"evenreach-{uuid.uuid4().hex}"
        self._client.subscribe_topic(topic, lambda event: listener(event[1]))
        return partial(_publish, topic)

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """Results come in order. Only so many items are under way, which bounds the memory."""
        self.share(function)
        ahead = 4 * max(1, sum(self._client.nthreads().values()))
        waiting: deque[Future] = deque()
        for item in items:
            waiting.append(self._send(_call, partial(operator.call, function, item), "item"))
            if len(waiting) > ahead:
                yield _wait(waiting.popleft())
        while waiting:
            yield _wait(waiting.popleft())

    def _send(self, action: Callable[..., Any], value: object, kind: str) -> Future:
        """Send a value with a reference in place of each shared value inside it."""
        shared, needed = self._shared, list[Future]()

        class Packer(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if id(part) not in shared:
                    return None
                needed.append(shared[id(part)][1])
                return len(needed) - 1

        message = io.BytesIO()
        Packer(message).dump(value)
        key = f"evenreach_{kind}-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(action, message.getvalue(), *needed, key=key)


def _unpack(message: bytes, *shared: object) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return shared[number]

    return Unpacker(io.BytesIO(message)).load()


def _call(message: bytes, *shared: object) -> Any:
    return _unpack(message, *shared)()


def _publish(topic: str, message: Any) -> None:
    get_worker().log_event(topic, message)


def _wait(future: Future) -> Any:
    try:
        return future.result()
    except KilledWorker:
        raise InputError(
            "Several workers died on the same task, perhaps for lack of memory. Start them with "
            "a higher --memory-limit and run again; finished plans are kept."
        ) from None
    except (CancelledError, OSError) as error:
        raise InputError(
            f"The connection to the cluster was lost ({error}). Run again; finished plans are kept."
        ) from None
