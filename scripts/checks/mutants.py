"""Breaks the source in ways that once passed every test. Each must fail one that needs no lab.

    .venv/bin/python -m scripts.checks.mutants [NUMBER]...

It works on a copy of the working tree, and needs no root.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[2]


class Mutant(NamedTuple):
    fault: str
    file: str
    right: str
    wrong: str
    test: str


MUTANTS = [
    Mutant(
        "no barriers between the installer's stages",
        "domain/sync.py",
        "[Barrier(), *stage] if index else stage",
        "stage",
        "test_recomputing_and_taking_a_switch_back_lose_nothing",
    ),
    Mutant(
        "Carried is sent before the detour is installed",
        "protocol/repairs/detours.py",
        "self.gen.send_after_install(sender, answer)",
        "self.gen.out[sender].append(answer)",
        "test_a_label_is_used_only_once_a_slow_switch_has_installed_it",
    ),
    Mutant(
        "a partial run that cannot stage gives up old repairs",
        "protocol/update/partial.py",
        "return run[EqualPaths].complete(old)",
        "return new",
        "test_a_route_that_stays_keeps_its_repair_across_a_switch_without_a_controller",
    ),
    Mutant(
        "a hello's echo need not be recent",
        "protocol/ports/neighbours.py",
        "answers_us and recent and",
        "answers_us and",
        "test_a_hello_that_was_held_back_does_not_bring_a_dead_agent_to_life",
    ),
    Mutant(
        "a missed probe counts without our own barrier",
        "protocol/ports/prober.py",
        "self._fib.answered >= link.probing.barrier",
        "True",
        "test_a_stalled_switch_does_not_blame_its_neighbours",
    ),
    Mutant(
        "Fib.forget is never called",
        "protocol/ports/neighbours.py",
        "self._fib.forget(hello.dpid)",
        "False",
        "test_a_switch_that_returns_with_a_new_agent_gets_no_traffic_before_its_routes",
    ),
    Mutant(
        "an unmarked echo does not end a link",
        "protocol/ports/conditions.py",
        "(no_longer_fabric and not probing.marked)",
        "False",
        "test_traffic_leaves_a_link_whose_far_end_has_become_a_host_port",
    ),
    Mutant(
        "a cheaper parallel link is not held down",
        "protocol/ports/adjacency.py",
        "(is_held and link.was_up and now < link.changed_at + config.hold_down)",
        "False",
        "test_the_failure_of_the_cheaper_parallel_link_stays_local_until_the_hold_down_ends",
    ),
    Mutant(
        "flaps are never forgotten",
        "protocol/ports/damping.py",
        "_HALF_LIFE = 15.0",
        "_HALF_LIFE = 1e99",
        "test_a_link_that_flapped_long_ago_returns_at_once",
    ),
    Mutant(
        "a partial run keeps multipath",
        "protocol/update/partial.py",
        "new = new._replace(spread=0)",
        "pass",
        "test_no_flow_is_spread_to_a_switch_that_has_kept_its_route_back",
    ),
    Mutant(
        "an exhausted group keeps only its last bucket",
        "dataplane/last_resort.py",
        "(*free, *_past_bfd(free, gates))",
        "(*_past_bfd(free[:1], gates),)",
        "test_a_packet_that_has_had_all_its_repairs_still_takes_a_parallel_link",
    ),
    Mutant(
        "sources are checked only once a port is classed as a host's",
        "dataplane/source_rules.py",
        "port.role is not Role.FABRIC and",
        "port.role is Role.HOST and",
        "test_a_switch_s_first_host_port_never_forwards_for_a_host_that_is_elsewhere",
    ),
    Mutant(
        "shared-switch needs three domains",
        "status/findings.py",
        "held.items() if count > 1",
        "held.items() if count > 2",
        "test_two_domains_that_hold_one_datapath_id_are_named",
    ),
]


def outcome(tree, test):
    """pytest's exit status: 0 if all pass, and 1 if a test fails."""
    [file] = (
        path for path in tree.glob("tests/**/test_*.py") if f"def {test}(" in path.read_text()
    )
    command = [sys.executable, "-m", "pytest", "-qx", f"{file}::{test}"]
    environment = {**os.environ, "PYTHONPATH": str(tree)}
    return subprocess.run(command, cwd=tree, env=environment, capture_output=True).returncode


def rewrite(path, source):
    """Python would take its cache for good if the size and the second were the same."""
    path.write_text(source)
    Path(cache_from_source(path)).unlink(missing_ok=True)


def verdict(tree, mutant):
    path = tree / "snfr_ryu" / mutant.file
    source = path.read_text()
    if source.count(mutant.right) != 1:
        return "its line has changed; update this script"
    if outcome(tree, mutant.test) != 0:
        return "its test does not pass on the source as it is"
    rewrite(path, source.replace(mutant.right, mutant.wrong))
    status = outcome(tree, mutant.test)
    rewrite(path, source)
    return {0: "SURVIVED", 1: "killed"}.get(status, f"pytest exited {status}")


def main(chosen):
    verdicts = []
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for part in ("snfr_ryu", "tests"):
            shutil.copytree(CHECKOUT / part, tree / part, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(CHECKOUT / "pyproject.toml", tree)
        for number, mutant in enumerate(MUTANTS, 1):
            if not chosen or str(number) in chosen:
                verdicts.append(verdict(tree, mutant))
                print(f"{number}. {mutant.fault}: {verdicts[-1]}", flush=True)
    return set(verdicts) != {"killed"}


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
