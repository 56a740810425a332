"""How far to trust a fit: diagnostics, notes and warnings."""
