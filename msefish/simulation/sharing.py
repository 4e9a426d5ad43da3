"""Work that several blocks have in common, done once by whichever needs it first."""

import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

Value = TypeVar("Value")

# Beyond this the results longest unused are dropped, and worked out again if they are needed after all.
_MOST_BYTES = 300_000_000


@dataclass(eq=False)
class _Entry:
    key: Any
    size: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None


class Shared:
    """Results by key, for the threads of one run. On a cluster, each worker process has its own."""

    def __init__(self, token: str | None = None) -> None:
        self._token = token or uuid.uuid4().hex
        self._entries: list[_Entry] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_this_worker, (self._token,)

    def once(self, key: Any, size: int, work: Callable[[], Value]) -> Value:
        """The result of `work`, which holds about `size` bytes. Keys are compared, so they need no hash."""
        with self._lock:
            entry = next((each for each in reversed(self._entries) if each.key == key), None) or _Entry(
                key, size
            )
            self._entries = [*(each for each in self._entries if each is not entry), entry]
            while len(self._entries) > 1 and sum(each.size for each in self._entries) > _MOST_BYTES:
                del self._entries[0]
        with entry.lock:
            if entry.value is None:
                entry.value = work()
        return entry.value


@lru_cache(maxsize=1)
def _on_this_worker(token: str) -> Shared:
    return Shared(token)
