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

from ..versions import full_version
from .local import Workers

log = logging.getLogger(__name__)

T = TypeVar("T")

CONNECT_SECONDS = 10
WORKER_SECONDS = 120  # without any worker, after which a run gives up
POLL_SECONDS = 2
OTHER_VERSION = (
    "The worker {} does not have this version of evenreach, so its results could differ. Install "
    "the same one on every machine and restart the workers."
)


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
    answers = client.run(_checked(bool), on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise InputError(OTHER_VERSION.format(worker))
    log.info("Using %d workers at %s", len(answers), address)


def _checked(action: Callable[..., T]) -> Callable[..., T]:
    """The action, which a worker with other code refuses, whenever it joins.

    A function defined in here travels as code, so even a worker without evenreach can run it.
    """
    expected, packed = full_version(), pickle.dumps(action)

    def checked(*arguments: Any) -> T:
        try:
            from evenreach.pipeline.versions import full_version

            same = full_version() == expected
        except ImportError:
            same = False
        if not same:
            raise ImportError(OTHER_VERSION.format(get_worker().address))
        return pickle.loads(packed)(*arguments)

    return checked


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
        return partial(self._wait, self._send(_call, task, "solve"))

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
                yield self._wait(waiting.popleft())
        while waiting:
            yield self._wait(waiting.popleft())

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
            return self._client.submit(_checked(action), message.getvalue(), *needed, key=key)

    def _wait(self, future: Future) -> Any:
        try:
            self._await_workers(future)
            return future.result()
        except ImportError as error:
            raise InputError(str(error)) from None
        except KilledWorker:
            raise InputError(
                "Several workers died on the same task, perhaps for lack of memory. Start them "
                "with a higher --memory-limit and run again; finished plans are kept."
            ) from None
        except (CancelledError, OSError) as error:
            raise InputError(
                f"The connection to the cluster was lost ({error}). Run again; finished plans are "
                "kept."
            ) from None

    def _await_workers(self, future: Future) -> None:
        """Wait for a task's end, but only so long once no worker is left."""
        alone = 0.0
        while True:
            try:
                future.exception(timeout=POLL_SECONDS)
                return
            except TimeoutError:
                alone = 0 if self._client.nthreads() else alone + POLL_SECONDS
            if alone == POLL_SECONDS:
                log.warning("No worker is left. Waiting %d s for one to join.", WORKER_SECONDS)
            if alone > WORKER_SECONDS:
                raise InputError(
                    "All workers of the cluster are gone. Start some and run again; finished "
                    "plans are kept."
                )


def _unpack(message: bytes, *shared: object) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return shared[number]

    return Unpacker(io.BytesIO(message)).load()


def _call(message: bytes, *shared: object) -> Any:
    return _unpack(message, *shared)()


def _publish(topic: str, message: Any) -> None:
    get_worker().log_event(topic, message)
