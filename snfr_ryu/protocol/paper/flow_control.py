"""Keeping a parent from drowning in its children's edges (the paper's section 4).

Producer-driven: a parent shares its inbox among its children by the size of their subtrees. A child
sends batches no larger than its share, and the next only when the last was accepted.

Consumer-driven: runs for many destinations use the same inbox, so a batch may still find it full
and be rejected. The child then moves all it has left for that run into temporary storage, and
offers a few stored batches at a time until each is accepted.
"""

from __future__ import annotations

import math

import msgspec

from snfr_ryu.protocol.run import Generation, GenerationState
from snfr_ryu.protocol.transport.messages import Edge, Edges, Receipt

_RETRY_AFTER = 0.005
_RETRIES_AT_ONCE = 4

_Stored = tuple[tuple[int, int, int], int, Edges]
_decoder: msgspec.msgpack.Decoder[_Stored] = msgspec.msgpack.Decoder(_Stored)


class FlowControl(GenerationState):
    """Both ends for one agent: the inbox for its children, and the outbox to its parents."""

    def __init__(self, gen: Generation) -> None:
        super().__init__(gen)
        self.deadline = math.inf
        self._store, self._counters, self._out = gen.store, gen.counters, gen.out
        self._capacity = gen.config.inbox
        self._inbox: list[tuple[int, Edges]] = []
        self._held = 0
        self._queues: dict[int, list[Edges]] = {}
        self._stored: set[tuple[int, int]] = set()
        self._retrying: dict[tuple[int, int], tuple[str, int, Edges]] = {}
        self._rejected: list[tuple[int, int]] = []

    def close(self) -> None:
        """Ends the generation. The next throws its other stored batches away as it reads them."""
        for receipt, _, _ in self._retrying.values():
            self._store.dequeue(receipt)

    def share(self, subtree: int, all_subtrees: int) -> int:
        return max(1, self._capacity * subtree // all_subtrees)

    def on_edges(self, child: int, batch: Edges) -> None:
        held = self._held + max(1, len(batch.edges))
        accepted = held <= self._capacity
        if accepted:
            self._inbox.append((child, batch))
            self._held = held
        self._out[child].append(Receipt(batch.root, batch.index, accepted))

    def take(self) -> list[tuple[int, Edges]]:
        """Empties the inbox."""
        if self._held > self._counters["inbox_peak"]:
            self._counters["inbox_peak"] = self._held
        inbox, self._inbox, self._held = self._inbox, [], 0
        return inbox

    def send(self, parent: int, root: int, edges: list[Edge], share: int) -> None:
        parts = [edges[i : i + share] for i in range(0, len(edges), share)] or [[]]
        queue = [Edges(root, i, len(parts), part) for i, part in enumerate(parts)]
        self._queues[root] = queue
        self._out[parent].append(queue[0])

    def on_receipt(self, parent: int, receipt: Receipt, now: float) -> None:
        key = (receipt.root, receipt.index)
        if not receipt.accepted:
            self._counters["batches_rejected"] += 1
        if key in self._retrying:
            if receipt.accepted:
                self._stored.remove(key)
                self._store.dequeue(self._retrying.pop(key)[0])
            else:
                self._rejected.append(key)
        elif receipt.accepted:
            queue = self._queues[receipt.root]
            del queue[0]
            if queue:
                self._out[parent].append(queue[0])
            else:
                del self._queues[receipt.root]
        else:
            for batch in self._queues.pop(receipt.root):
                self._stored.add((batch.root, batch.index))
                self._store.enqueue(msgspec.msgpack.encode((self.gen.era, parent, batch)))
        if self._stored:
            self.deadline = min(self.deadline, now + _RETRY_AFTER)

    def retry(self, now: float) -> None:
        """Offers stored batches again, as the paper's processing daemon does."""
        while len(self._retrying) < _RETRIES_AT_ONCE and (item := self._store.read()):
            if not self._resume(*item):
                self._store.dequeue(item[0])
        for key in self._rejected:
            _, parent, batch = self._retrying[key]
            self._out[parent].append(batch)
        self._rejected.clear()
        expecting = len(self._retrying) < min(_RETRIES_AT_ONCE, len(self._stored))
        self.deadline = now + _RETRY_AFTER if expecting else math.inf

    def _resume(self, receipt: str, item: bytes) -> bool:
        try:
            era, parent, batch = _decoder.decode(item)
        except msgspec.DecodeError:
            return False
        key = (batch.root, batch.index)
        if era != self.gen.era or key not in self._stored or key in self._retrying:
            return False
        self._retrying[key] = (receipt, parent, batch)
        self._rejected.append(key)
        return True
