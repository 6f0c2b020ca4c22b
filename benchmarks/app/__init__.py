"""Benchmarks of the running product. Each gets a process and a home of its own."""
