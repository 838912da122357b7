"""A package, so that ours wins over the `tests` that a dependency installs."""
