"""A cache that keeps what was used most recently, so that a long sweep does not grow."""

from collections import OrderedDict
from collections.abc import Callable, Hashable


class Recent[V]:
    """Keeps at most `most` values. Their total `size` is at most `room` plus twice that of the newest.

    Each value that is dropped is passed to `release`.
    """

    def __init__(
        self, most: int, room: float, size: Callable[[V], float], release: Callable[[V], None] = lambda _: None
    ) -> None:
        self._most, self._room, self._size, self._release = most, room, size, release
        self._values: OrderedDict[Hashable, V] = OrderedDict()
        self._used = 0.0

    def get(self, key: Hashable, make: Callable[[], V]) -> V:
        """The value under a key, which is made if it is not there."""
        if (value := self._values.get(key)) is not None:
            self._values.move_to_end(key)
            return value
        value = make()
        while self._values and (len(self._values) >= self._most or self._used > self._room + self._size(value)):
            _, dropped = self._values.popitem(last=False)
            self._used -= self._size(dropped)
            self._release(dropped)
        self._values[key] = value
        self._used += self._size(value)
        return value
