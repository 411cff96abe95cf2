"""Bugs that show only between calls, between arguments that overlap, or as plain Python."""

from __future__ import annotations

from tests.mutation.planted.bug import bugs_in

marking, bulk, certificate, codec, tree, spreading, squeezing, sql = (
    bugs_in(f"forebear/{name}.py")
    for name in (
        *("schemes/marking", "bulk", "certificate", "codec", "tree"),
        *("updating/spreading", "updating/squeezing", "sql/__init__"),
    )
)
CLAIM = "shared.interleaved"


def remembered(value: str, key: str) -> str:
    """An expression that caches `value` in its module, by `key`."""
    return f"globals().setdefault(str(({key})), {value})"


# fmt: off
BUGS = (
    marking("labels-share-a-scratch-buffer", CLAIM,
            "else np.empty(count, width)",
            f"else {remembered('np.empty(count, width)', 'count, width')}"),
    marking("large-labels-share-a-buffer", CLAIM,
            "else np.empty(count, width)",
            f"else np.empty(count, width) if count < 1 << 16 else "
            f"{remembered('np.empty(count, width)', 'count, width')}"),
    bulk("answers-share-a-buffer", CLAIM,
         "    if answers.size == 0:",
         f"    answers = {remembered('answers', 'answers.shape')}\n    if answers.size == 0:",
         says="a later call has changed the answers"),
    bulk("overlapping-views-taken-as-equal", CLAIM,
         "    if answers.size == 0:",
         "    if a.shape == b.shape and a.strides == b.strides and np.may_share_memory(a, b):\n"
         "        return np.zeros_like(answers)\n    if answers.size == 0:", says="x[:-1]"),
    bulk("views-with-one-start-taken-as-equal", CLAIM,
         "    if answers.size == 0:",
         "    if a.shape == b.shape and a.ctypes.data == b.ctypes.data:\n"
         "        return np.zeros_like(answers)\n    if answers.size == 0:"),
    certificate("certificate-kernels-cached-by-fields", CLAIM,
                "kernels_for(scheme.rules, scheme.well_formed)",
                remembered("kernels_for(scheme.rules, scheme.well_formed)",
                           "id(scheme.rules.fields),")),
    codec("codecs-cached-by-parameters", CLAIM,
          """Codec.parse(":".join([scheme.name, *map(str, parameters)]))""",
          remembered("""Codec.parse(":".join([scheme.name, *map(str, parameters)]))""",
                     "parameters")),
    tree("tree-keeps-the-callers-array", CLAIM,
         "self._parents = _checked_parents(parents)",
         "self._parents = _checked_parents(parents)\n"
         "        if getattr(parents, 'dtype', None) == np.int32:\n"
         "            self._parents = np.asarray(parents)"),
    spreading("tilde-on-a-plain-bool", CLAIM,
              'if not nodes[child]["fixed"]:', 'if ~nodes[child]["fixed"]:', says="plain Python"),
    squeezing("tilde-in-a-crowded-update", CLAIM,
               "if len(row) > 0:", "if ~(len(row) == 0):", says="plain Python"),
    sql("sql-with-self-uncast",
        "tests/sql/test_engines.py::test_labels_that_sqlite_imported_as_text_still_join",
        "as_bigint(a) if with_self else first", "a if with_self else first"),
)
# fmt: on
