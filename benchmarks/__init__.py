"""Every measured figure of the project beside its goal. Run `python -m benchmarks --help`."""
