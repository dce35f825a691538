"""The number types that expressions are evaluated in, and all reasoning about their rounding."""
