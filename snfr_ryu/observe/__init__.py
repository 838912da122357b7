"""What running domains say about themselves. Nothing here feeds routing."""
