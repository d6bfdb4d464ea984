"""What the benchmarks share: timing, made-up maps and the real data."""
