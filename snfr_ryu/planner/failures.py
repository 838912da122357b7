"""Sets of failed switches and links, and what they leave connected.

A set is an integer with one bit for each element: first the switches, then the links.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from snfr_ryu.topology import Network

Kind = tuple[int, int]
"""How many switches and how many links have failed."""

KINDS: dict[Kind, str] = {
    (1, 0): "switch",
    (0, 1): "link",
    (2, 0): "switch+switch",
    (1, 1): "switch+link",
    (0, 2): "link+link",
}


def switch_bit(dpid: int) -> int:
    return 1 << dpid - 1


def bits(elements: int) -> Iterator[int]:
    while elements:
        lowest = elements & -elements
        yield lowest
        elements ^= lowest


class Elements:
    def __init__(self, network: Network) -> None:
        self.network = network
        size = len(network.switches)
        self.switches = (1 << size) - 1
        self.links = (1 << len(network.links)) - 1 << size
        self.link_bits = [1 << size + index for index in range(len(network.links))]
        # With links as vertices too, one search serves both kinds of failure.
        self._touching = dict.fromkeys(bits(self.switches), 0)
        for bit, link in zip(self.link_bits, network.links, strict=True):
            self._touching[bit] = switch_bit(link.a) | switch_bit(link.b)
            self._touching[switch_bit(link.a)] |= bit
            self._touching[switch_bit(link.b)] |= bit
        self._pieces: dict[int, list[int]] = {}

    def kind(self, failed: int) -> Kind:
        return (failed & self.switches).bit_count(), (failed & self.links).bit_count()

    def sets(self, size: int) -> Iterator[int]:
        return map(sum, combinations(bits(self.switches | self.links), size))

    def names(self, failed: int) -> list[str]:
        return [self._name(bit.bit_length()) for bit in bits(failed)]

    def connected_pairs(self, failed: int) -> int:
        sizes = (piece.bit_count() for piece in self.pieces(failed))
        return sum(size * (size - 1) for size in sizes)

    def connected(self, a: int, b: int, failed: int) -> bool:
        both = switch_bit(a) | switch_bit(b)
        return any(piece & both == both for piece in self.pieces(failed))

    def pieces(self, failed: int) -> list[int]:
        """The switches of each connected piece."""
        if failed not in self._pieces:
            self._pieces[failed] = list(self._search(failed))
        return self._pieces[failed]

    def _search(self, failed: int) -> Iterator[int]:
        unseen = (self.switches | self.links) & ~failed
        while starts := unseen & self.switches:
            edge = starts & -starts
            while edge:
                unseen ^= edge
                reached = 0
                for bit in bits(edge):
                    reached |= self._touching[bit]
                edge = reached & unseen
            yield starts & ~unseen

    def _name(self, position: int) -> str:
        network, size = self.network, len(self.network.switches)
        if position <= size:
            return f"switch {network.name_of(position)}"
        link = network.links[position - size - 1]
        return f"link {network.name_of(link.a)} - {network.name_of(link.b)}"
