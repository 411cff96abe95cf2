"""littletree 0.9.1 looks for a loop the wrong way round. This ends well only if it still does."""

from littletree import Node
from littletree.exceptions import LoopError

top = Node(identifier="top")
middle = Node(identifier="middle", parent=top)
leaf = Node(identifier="leaf", parent=middle)

try:
    leaf.parent = top
except LoopError as error:
    print("a move to the grandparent is refused:", error)
else:
    raise SystemExit("a move to the grandparent is taken")

leaf.parent = leaf
assert leaf.parent is leaf
print("a node is its own parent")
