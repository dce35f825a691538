"""Edalat's IFS tree. Its modules load numba, so each is imported when it is needed."""
