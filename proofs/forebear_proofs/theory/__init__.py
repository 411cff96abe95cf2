"""The axioms of a tree, and the proofs that schemes share. The prover checks these."""
