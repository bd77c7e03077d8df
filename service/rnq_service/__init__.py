"""The HTTP service over the `rnq` engine. Run it with `rnq serve`."""
