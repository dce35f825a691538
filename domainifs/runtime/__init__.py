"""How work is run: time and memory limits, progress, threads, executors and compilation."""
