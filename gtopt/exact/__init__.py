"""The exact methods. Each is independent of the others, so each checks them."""
