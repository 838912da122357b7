"""Ryu apps that run inside a lab, as its controller or beside it."""
