"""A result as text, JSON, CSV and a printable report."""
