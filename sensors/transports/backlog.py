"""The frames that a publisher holds until they are answered, and which of them to send next."""

from collections import deque
from dataclasses import dataclass

from sensors.frame import MAX_BYTES, decode, to_binary

# In flight at once: enough to fill a batch of the store, and well within a broker's queue.
WINDOW_FRAMES = 128
WINDOW_BYTES = 4 * 2**20
FRAME_OVERHEAD_BYTES = 200


@dataclass(frozen=True, eq=False)
class Held:
    index: int
    rows: int
    payload: bytes

    @property
    def size(self) -> int:
        return len(self.payload) + FRAME_OVERHEAD_BYTES

    def parts(self, largest_bytes: int) -> list["Held"]:
        """Frames of at most that size; or itself, where not even a row would fit."""
        whole = decode(self.payload)
        step = (largest_bytes - len(self.payload) + whole.samples.nbytes) // whole.samples[0].nbytes
        if step < 1:
            return [self]
        parts = (whole.part(at, min(at + step, whole.end)) for at in range(whole.index, whole.end, step))
        return [Held(part.index, len(part.samples), to_binary(part)) for part in parts]


class Backlog:
    """The monitor answers in the order in which frames reach it. So a frame that is passed over was lost."""

    def __init__(self) -> None:
        self._waiting: deque[Held] = deque()
        self._flying: deque[Held] = deque()
        self._probing = False
        self.size = self.rows = 0

    def __len__(self) -> int:
        return len(self._waiting) + len(self._flying)

    @property
    def is_window_full(self) -> bool:
        return len(self) >= WINDOW_FRAMES or self.size >= WINDOW_BYTES

    @property
    def has_unsent(self) -> bool:
        return bool(self._waiting)

    def add(self, frame: Held) -> None:
        self._waiting.append(frame)
        self.size, self.rows = self.size + frame.size, self.rows + frame.rows

    def next_to_send(self, largest_bytes: int = MAX_BYTES) -> Held | None:
        if not self._waiting or len(self._flying) >= (1 if self._probing else WINDOW_FRAMES):
            return None
        if sum(frame.size for frame in self._flying) >= WINDOW_BYTES:
            return None
        if len(self._waiting[0].payload) > largest_bytes:
            for part in reversed(self._release(self._waiting.popleft()).parts(largest_bytes)):
                self._waiting.appendleft(part)
                self.size, self.rows = self.size + part.size, self.rows + part.rows
        self._flying.append(self._waiting.popleft())
        return self._flying[-1]

    def answered(self, index: int) -> Held | None:
        """Let go of the frame with that index, if it is still held."""
        self._probing = False
        for place, frame in enumerate(self._flying):
            if frame.index == index:
                passed_over = [self._flying.popleft() for _ in range(place)]
                self._waiting.extendleft(reversed(passed_over))
                return self._release(self._flying.popleft())
        for place, frame in zip(range(WINDOW_FRAMES), self._waiting, strict=False):
            if frame.index == index:  # a slow answer, to a frame that we had given up on
                del self._waiting[place]
                return self._release(frame)
        return None

    def start_over(self) -> None:
        """Take what is in flight as lost, and send one frame only until someone answers."""
        self._waiting.extendleft(sorted(self._flying, key=lambda frame: -frame.index))
        self._flying.clear()
        self._probing = True

    def drop_oldest(self) -> Held:
        return self._release((self._flying or self._waiting).popleft())

    def _release(self, frame: Held) -> Held:
        self.size, self.rows = self.size - frame.size, self.rows - frame.rows
        return frame
