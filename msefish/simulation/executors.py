"""Spread blocks over threads, any `concurrent.futures.Executor`, or a Dask cluster."""

import itertools
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any

from msefish._version import __version__
from msefish.core.component import users_classes
from msefish.core.errors import InputError, SimulationError
from msefish.core.fields import Array
from msefish.simulation.block import Block
from msefish.simulation.loop import simulate
from msefish.simulation.side_by_side import Team

Arrays = Mapping[str, Array]
CONNECT_SECONDS = 10
# Python's own work on a year of one procedure takes up to about half of this.
_LIGHT_YEAR_SECONDS = 0.001


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def connected(executor: Any) -> Iterator[Any]:
    """A Dask client in place of a scheduler's address, for as long as the block lasts. Else the same."""
    if not isinstance(executor, str):
        yield executor
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the msefish folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(executor, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {executor} ({error}). Start one with `dask scheduler`, and use "
            "the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {executor}.", file=sys.stderr)
        yield client


def run_blocks(
    blocks: Iterable[Block],
    workers: int | None = None,
    executor: Any = None,
    destination: Callable[[Block], Arrays] | None = None,
) -> Generator[tuple[Block, Arrays], None, None]:
    """Yield each block with its results as it finishes. Only a few are under way at a time.

    Args:
        blocks: The work.
        workers: The number of threads, or with a plain executor, about how many workers it has.
        executor: An `Executor`, a Dask client or a scheduler's address, in place of threads.
        destination: Gives the arrays that a block's results are to end in.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers: is {workers}. Use 1 or more.")
    count = workers or usable_cores()
    if executor is None and count == 1:
        yield from ((block, simulate(block, destination(block) if destination else None)) for block in blocks)
        return
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(count) if executor is None else connected(executor))
        client: Any = pool if hasattr(pool, "get_executor") else None
        if client is not None:
            pool = client.get_executor(pure=False)
        if not isinstance(pool, Executor):
            raise InputError("executor: must be a concurrent.futures.Executor, a Dask client or its address.")
        shares_memory = isinstance(pool, ThreadPoolExecutor)
        turns = _Turns()

        def submit(block: Block) -> Future[Arrays]:
            if shares_memory:
                return pool.submit(turns.simulate, block, destination(block) if destination else None)
            return pool.submit(_simulate_packed, _packed(block), __version__)

        def width() -> int:
            return (
                count + 1
                if shares_memory
                else 2 * max(count, sum(client.nthreads().values()) if client else 1)
            )

        for block, arrays in _as_finished(iter(blocks), submit, width):
            if destination and not shares_memory:
                for name, target in destination(block).items():
                    target[...] = arrays[name]
            yield block, arrays


class _Turns:
    """Runs light blocks one at a time, since threads would spend longer in passing Python's lock than they save.

    A block that overruns its turn is not light after all, and those that are waiting then run beside it.
    """

    def __init__(self) -> None:
        self._lock, self._deadline = threading.Lock(), math.inf

    def simulate(self, block: Block, out: Arrays | None) -> Arrays:
        if not block.is_light():
            return simulate(block, out)
        years = block.scenario.last_year + 1 - block.scenario.first_managed_year
        seconds = _LIGHT_YEAR_SECONDS * years * len(block.members if isinstance(block, Team) else [block])
        while not self._lock.acquire(timeout=seconds / 4):
            if time.monotonic() > self._deadline:
                return simulate(block, out)
        try:
            self._deadline = time.monotonic() + seconds
            return simulate(block, out)
        finally:
            self._deadline = math.inf
            self._lock.release()


def _as_finished(
    blocks: Iterator[Block], submit: Callable[[Block], Future[Arrays]], width: Callable[[], int]
) -> Iterator[tuple[Block, Arrays]]:
    running: dict[Future[Arrays], Block] = {}
    try:
        while True:
            running |= {
                submit(block): block for block in itertools.islice(blocks, max(width() - len(running), 0))
            }
            if not running:
                return
            # The timeout lets Ctrl-C through on Windows, and lets a cluster that has grown get more work.
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                block = running.pop(future)
                try:
                    arrays = future.result()
                except (InputError, SimulationError):
                    raise
                except Exception as error:  # a block's own failures are all of the two kinds above
                    cause = f"{type(error).__name__} {error}".strip()
                    raise ConnectionError(
                        f"The scheduler or a worker was lost ({cause}). {block.label()}."
                    ) from error
                yield block, arrays
    finally:
        for future in running:
            future.cancel()


def _packed(block: Block) -> bytes:
    """A block as bytes that carry the user's own classes too, since workers may lack their files."""
    import cloudpickle

    classes = users_classes(block.scenario, *getattr(block.reduce, "statistics", {}).values())
    for cls in classes:
        # pydantic keeps the local variables around a class statement, which are of no use once it is built.
        cls.__pydantic_parent_namespace__ = None
    names = {cls.__module__ for cls in classes} - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(block)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"Your classes use something that cannot be sent to a worker ({error}). "
            "Open files and connections inside a method, not at the top of the file."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _simulate_packed(packed: bytes, version: str) -> Arrays:
    if version != __version__:
        raise InputError(
            f"A worker has msefish {__version__}, but the run needs {version}. Install the same one."
        )
    return simulate(pickle.loads(packed))
