"""The axioms of a tree, what every theorem states, and the lemmas that schemes share."""
