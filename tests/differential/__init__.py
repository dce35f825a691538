"""Random systems whose truth is known, against which every method is held."""
