"""From records to correction masses."""
