"""An optional base class for a store, with the defaults of its attributes."""


class Store:
    """A forest that is edited in place. Nodes are integers, and a root's parent is None.

    A store must define `reset()`, `add(node, parent)` and `descendants(node)`. It is also
    checked on each of these that it defines; docs/stores.md says what each must do.

        move(node, parent)                   parent(node)
        remove(node)                         children(node)
        add_beside(node, sibling, after)     ancestors(node)
        move_beside(node, sibling, after)    depth(node)
        dissolve(node)                       nodes()
        rekey(node, key)                     check()
        load(parents)
    """

    # Whether `children` has an order, in which `add` and `move` put a node last.
    ordered: bool = False
    # Whether the gate must never make a second root.
    single_root: bool = False
    # The exceptions by which an edit is refused. With any, a move below itself must be.
    refusals: tuple[type[BaseException], ...] = ()
