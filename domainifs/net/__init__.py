"""The discrete Hutchinson, Markov and fuzzy operators on ε-nets. The modules load numba, so import them late."""
