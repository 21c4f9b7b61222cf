"""Job files: recordings and typed readings that were taken elsewhere."""
