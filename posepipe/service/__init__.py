"""The HTTP service: receive, call, answer. It needs the `serve` extra."""
