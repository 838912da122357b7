"""OpenFlow 1.3 rules as plain values: compiled from an agent's routes, diffed, and modelled."""
