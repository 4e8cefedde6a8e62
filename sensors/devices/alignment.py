"""Joins channels that arrive apart into rows, by their sample index."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sensors.arrays import FloatArray

Tag = TypeVar("Tag")


@dataclass(frozen=True, eq=False)
class Block(Generic[Tag]):
    """Consecutive samples of one channel, tagged with where they came from."""

    index: int
    values: FloatArray
    tag: Tag

    @property
    def end(self) -> int:
        return self.index + len(self.values)

    def part(self, start: int, stop: int) -> "Block[Tag]":
        return Block(start, self.values[start - self.index : stop - self.index], self.tag)


class Aligner(Generic[Tag]):
    """A stretch comes out as soon as every channel has it, in whatever order and sizes the blocks came."""

    def __init__(self, channels: int) -> None:
        self.waiting: list[list[Block[Tag]]] = [[] for _ in range(channels)]

    def add(self, channel: int, block: Block[Tag]) -> list[list[Block[Tag]]]:
        """The stretches that this completes: for each, one block a channel."""
        self.waiting[channel].append(block)
        stretches = []
        while (span := self._common(block.index, block.end)) is not None:
            stretches.append([self._take(blocks, *span) for blocks in self.waiting])
        return stretches

    def give_up(self, before: float, most: int) -> list[Block[Tag]]:
        """Drops what ends before that index, and each channel's oldest blocks beyond `most`."""
        dropped = []
        for blocks in self.waiting:
            while blocks and (blocks[0].end < before or len(blocks) > most):
                dropped.append(blocks.pop(0))
        return dropped

    def _common(self, start: int, stop: int) -> tuple[int, int] | None:
        spans = {(start, stop)}
        for blocks in sorted(self.waiting, key=len):
            spans = {
                (max(a, b.index), min(z, b.end))
                for a, z in spans
                for b in blocks
                if b.index < z and a < b.end
            }
        return min(spans, default=None)

    @staticmethod
    def _take(blocks: list[Block[Tag]], start: int, stop: int) -> Block[Tag]:
        place, block = next((n, b) for n, b in enumerate(blocks) if b.index <= start and stop <= b.end)
        rests = (block.part(block.index, start), block.part(stop, block.end))
        blocks[place : place + 1] = [rest for rest in rests if len(rest.values)]
        return block.part(start, stop)


def rows(stretch: list[Block[Tag]]) -> FloatArray:
    return np.column_stack([block.values for block in stretch])
