"""The manual's tables, each from one comparison's rows."""

from __future__ import annotations

from collections.abc import Callable

from benchmarks.results import Row

Table = list[dict[str, object]]
"""Each line's cells, by their headings."""

PEER_NAMES = {
    "static": "static rules",
    "snfr": "snfr-ryu",
    "snfr-busy": "snfr-ryu, recomputing",
    "snfr-3": "snfr-ryu, 3 domains",
    "reactive": "reactive controller",
    "frr-tuned": "FRR, tuned",
    "frr-carrier": "FRR, tuned, with carrier",
    "frr-default": "FRR, defaults",
    "stp": "spanning tree",
}
KIND_NAMES = {
    "link-down": "link down",
    "switch-stop": "switch stop",
    "ports-down": "ports go down",
    "silent": "silent failure",
}


def figure(value: float | None) -> str:
    """Three significant digits, or more before the point."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}" if value else "0"


def in_order(rows: list[Row]) -> list[Row]:
    """Rows of outages, by network, failure and peer."""
    kinds, peers = list(KIND_NAMES), list(PEER_NAMES)
    return sorted(
        rows,
        key=lambda r: (r["switches"], kinds.index(r["kind"]), peers.index(r.get("peer", "snfr"))),
    )


def outages(rows: list[Row]) -> Table:
    return [
        {
            "network": _network(row),
            "failure": KIND_NAMES[row["kind"]],
            "peer": PEER_NAMES[row.get("peer", "snfr")],
            "BFD, ms": row["bfd_ms"] or "off",
            "repaired": f"{row['failures'] - row['unrepaired']} of {row['failures']}",
            "median, ms": figure(row["outage_ms"]["median"]),
            "95th percentile, ms": figure(row["outage_ms"]["p95"]),
            "gap, ms": _gap(row),
            "steal": _steal(row),
        }
        for row in in_order(rows)
    ]


def medians(*peers: str) -> Callable[[list[Row]], Table]:
    """A line for each kind of failure on the smallest network, and a column for each peer."""

    def table(rows: list[Row]) -> Table:
        lines: dict[str, dict[str, object]] = {}
        smallest = min(row["switches"] for row in rows)
        for row in in_order(rows):
            empty = {"failure": KIND_NAMES[row["kind"]], **{PEER_NAMES[p]: "" for p in peers}}
            line = lines.setdefault(row["kind"], dict(empty))
            if row["switches"] == smallest and row["peer"] in peers:
                line[PEER_NAMES[row["peer"]]] = _headline(row)
        return list(lines.values())

    return table


def floor(rows: list[Row]) -> Table:
    static = {row["topology"]: row["outage_ms"] for row in rows if row["peer"] == "static"}
    return [
        {
            "network": _network(row),
            "BFD, ms": row["bfd_ms"],
            "repaired": f"{row['failures'] - row['unrepaired']} of {row['failures']}",
            "static rules, ms": _spread(static[row["topology"]]),
            "snfr-ryu, ms": _spread(row["outage_ms"]),
            "ratio": _ratio(row["outage_ms"]["median"], static[row["topology"]]["median"]),
            "their gaps, ms": "; ".join(_gap(each) for each in in_order(rows)),
            "steal": _steal(row),
        }
        for row in rows
        if row["peer"] == "snfr"
    ]


def pause(rows: list[Row]) -> Table:
    return [
        {
            "halted, median ms": figure(row["halted_ms"]["median"]),
            "traffic lost in each pause, ms": ", ".join(
                f"{lost:,.0f}" for lost in row["lost_ms"]["samples"]
            ),
            "gap, ms": _gap(row),
            "steal": _steal(row),
        }
        for row in rows
    ]


def idle(rows: list[Row]) -> Table:
    return [
        {
            **({"checkout": row["checkout"]} if len(rows) > 1 else {}),
            "seconds": row["seconds"],
            "controller, % of a core": row["controller_percent"],
            "Open vSwitch, % of a core": row["openvswitch_percent"],
        }
        for row in rows
    ]


def false_alarms(rows: list[Row]) -> Table:
    return [
        {
            "interval, ms": row["bfd_ms"],
            "false alarms": row["false_alarms"],
            "sent on each link, Mbit/s": ", ".join(f"{each:.1f}" for each in row["mbit_s"]),
            "lost on each link, %": ", ".join(f"{each:.1f}" for each in row["lost_percent"]),
            "seconds": row["seconds"],
            "steal": _steal(row),
        }
        for row in rows
    ]


def throughput(rows: list[Row]) -> Table:
    return [
        {
            "peer": PEER_NAMES[row["peer"]],
            "transfers": len(row["mbit_s"]["samples"]),
            "median, Mbit/s": figure(row["mbit_s"]["median"]),
            "slowest": figure(min(row["mbit_s"]["samples"])),
            "fastest": figure(max(row["mbit_s"]["samples"])),
        }
        for row in rows
    ]


def startup(rows: list[Row]) -> Table:
    return [
        {
            "network": _network(row),
            "rules": f"{row['rules']:,}",
            "snfr-ryu": _spread(row["snfr_s"]),
            "the same, from the first switch": _spread(row["snfr_from_first_switch_s"]),
            "Ryu, only sending": _spread(row["ryu_sending_s"]),
            "FRR, tuned": _spread(row["frr_tuned_s"]),
        }
        for row in rows
    ]


def protocol(rows: list[Row]) -> Table:
    optimal = {(row["family"], row["switches"]): row for row in rows if row["mode"] == "optimal"}

    def state(row: Row) -> str:
        return f"{row['state_ratio_mean']:.1f}, {row['state_ratio_max']:.1f}"

    return [
        {
            "network": row["family"],
            "n": f"{row['switches']:,}",
            "m": f"{row['links']:,}",
            "records": f"{row['records']:,}",
            "records / (m + n)": f"{row['records_per_m_plus_n']:.1f}",
            "frames": f"{row['frames']:,}",
            "kB": round(row["bytes"] / 1000),
            "state ratio: mean, most": state(row),
            "most at the end": f"{row['state_ratio_max_at_end']:.1f}",
            "`optimal`: records / (m + n)": f"{other['records_per_m_plus_n']:.1f}",
            "`optimal`: state ratio": state(other),
        }
        for row in rows
        if row["mode"] == "snfr" and (other := optimal[row["family"], row["switches"]])
    ]


def rules(rows: list[Row]) -> Table:
    optimal = {row["topology"]: row for row in rows if row["mode"] == "optimal"}

    def idle_share(row: Row) -> str:
        flows = row.get("forwarding_flows")
        return f"{row['unreached_route_flows'] / flows:.0%}" if flows else "not walked"

    return [
        {
            "network": _network(row),
            "n": row["switches"],
            "flows: mean; most": f"{row['flows_mean']:,.0f}; {row['flows_max']:,}",
            "groups: mean; most": f"{row['groups_mean']:,.0f}; {row['groups_max']:,}",
            "mean u / (n - 1)": f"{row['u_turns_per_route']:.2f}",
            "mean t / (n - 1)": f"{row['detours_per_route']:.2f}",
            "idle forwarding flows": idle_share(row),
            "`optimal`: mean flows; groups": "{flows_mean:,.0f}; {groups_mean:,.0f}".format(
                **optimal[row["topology"]]
            ),
        }
        for row in rows
        if row["mode"] == "snfr"
    ]


def planner(rows: list[Row]) -> Table:
    return [
        {
            "switches": f"{row['switches']:,}",
            "links": f"{row['links']:,}",
            "`snfr paths`, s": figure(row["snfr_s"]),
            "networkx, s": figure(row["networkx_s"]),
            "ratio": row["speed_up"],
            "memory, MiB": row["peak_mib"],
        }
        for row in rows
    ]


def _network(row: Row) -> str:
    return f"`{row['topology']}`"


def _steal(row: Row) -> str:
    return f"{row['steal_percent']}%" if "steal_percent" in row else "not recorded"


def _spread(figures: Row) -> str:
    return f"{figure(figures['median'])} ({figure(figures['p95'])})"


def _ratio(ours: float | None, theirs: float | None) -> str:
    return f"{ours / theirs:.2f}" if ours is not None and theirs else "none"


def _gap(row: Row) -> str:
    return _spread(row["gap_ms"]) if "gap_ms" in row else "not recorded"


def _headline(row: Row) -> str:
    """Return a median outage, with the median gap, and a warning if it is no median at all."""
    outages, gap = row["outage_ms"], row.get("gap_ms", {}).get("median")
    notes = [f"gap {_duration(gap)}"] if gap else []
    notes += ["one sample"] * (len(outages["samples"]) == 1)
    return _duration(outages["median"]) + (f" ({', '.join(notes)})" if notes else "")


def _duration(ms: float | None) -> str:
    if ms is None:
        return "no repair"
    return f"{figure(ms / 1000)} s" if ms >= 1000 else f"{figure(ms)} ms"
