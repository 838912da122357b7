"""Fast reroute for OpenFlow networks."""
