"""How far to trust a fit: figures, notes and warnings."""
