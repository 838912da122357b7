"""One reader for each file format. Each fills a `Draft` and interprets nothing."""
