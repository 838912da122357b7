"""Mininet topologies, switches and the lab."""
