"""The trusted prover: a bug here could pass a false statement. It holds no proof."""
