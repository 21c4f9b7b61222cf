"""The served pages. They hold no physics."""
