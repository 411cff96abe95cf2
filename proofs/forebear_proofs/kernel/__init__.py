"""The trusted kernel decides what is proved: a bug here could pass a false statement."""
