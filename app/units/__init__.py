"""Units, scales, periods and currencies: one vocabulary, and one conversion."""
