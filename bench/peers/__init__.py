"""Times other tools on the inputs that bench/versus writes. See docs/benchmarks.md."""
