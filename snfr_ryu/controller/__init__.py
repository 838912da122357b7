"""One domain: events in, OpenFlow out. Only `framework` and the launchers import Ryu or os-ken."""
