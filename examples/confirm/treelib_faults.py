"""treelib 1.8.0 moves a node under itself. This ends well only if it still does."""

from treelib import Tree

tree = Tree()
tree.create_node(identifier="root")
tree.create_node(identifier="leaf", parent="root")
tree.move_node("leaf", "leaf")
assert (tree.parent("leaf").identifier, tree.children("root")) == ("leaf", [])
print("a node is its own parent, and the root has lost it")
