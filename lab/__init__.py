"""Measurements: metrics, reports, benchmarks and the papers' experiments."""
