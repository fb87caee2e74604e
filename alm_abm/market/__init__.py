"""The Market: what agents observe, and the models and files behind it."""
