"""Pictures of the network, as files and as a live page. Nothing here feeds routing."""
