"""The bugs planted in `fk`."""

from __future__ import annotations

from tests.mutation.planted.bug import RAISES, bugs_in

words = bugs_in("forebear/backends/words.py")
fk, fk_layout, fk_marker = (
    bugs_in(f"forebear/schemes/fk/{name}.py") for name in ("kernel", "layout", "marker")
)
fk_rules = bugs_in("forebear/schemes/fk/rules.py")

# fmt: off
BUGS = (
    # Placement
    fk("a-rounds-down", "fk.marker.all-trees",
       "a = shift_up(alpha, k)", "a = alpha >> k"),
    fk("a-one-too-high", "fk.exhaustive.alignments",
       "a = shift_up(alpha, k)", "a = (alpha >> k) + 1"),
    fk("b-rounds-down", "fk.marker.all-trees",
       "shift_up(4 * (k - 1) * size, k)", "(4 * (k - 1) * size) >> k"),
    fk("b-one-too-high", "fk.marker.all-trees",
       "shift_up(4 * (k - 1) * size, k)", "shift_up(4 * (k - 1) * size, k) + 1"),
    fk("base-case-ignores-size", "fk.exhaustive",
       "select(k == 1, size,", "select(k == 1, 1,"),
    fk("level-rounds-down", "fk.marker.all-trees",
       "return levels_for(size)", "return maximum(levels_for(size + 1) - 1, 1)"),
    fk("heavy-node-takes-its-weight", "fk.marker.all-trees",
       "select(light, weight, 1)", "select(light, weight, maximum(weight - 1, 1))"),
    fk("pieces-overlap", "fk.marker.all-trees",
       "top_lo + 4 * (top_k - 1)", "top_lo + 3 * (top_k - 1)"),
    fk("interval-is-half-open", "fk.marker.all-trees",
       "return a << i, (a + b) << i", "return a << i, ((a + b) << i) - 1"),
    fk("level-capped-at-16", "fk.marker.all-trees",
       "return levels_for(size)", "return select(size > 65536, 16, levels_for(size))",
       unseen_by="fk.exhaustive"),
    fk("size-kept-in-16-bits", "fk.marker.all-trees",
       "4 * (k - 1) * size, k)", "4 * (k - 1) * low_bits(size, 16), k)",
       unseen_by="fk.exhaustive"),
    words("ceiling-off-by-one", "fk.marker.all-trees",
          "((value - 1) >> count) + 1", "((value - 2) >> count) + 1"),
    words("ceil-lg-of-a-power", "fk.marker.all-trees",
          "return bit_length(value - 1)", "return bit_length(value)"),
    # The label
    fk_layout("a-field-one-bit-short", "fk.codec",
              "b_at = a_at + a_bits", "a_bits -= 1\n    b_at = a_at + a_bits + 1"),
    fk_layout("t-field-one-bit-short", "fk.codec",
              "t_bits = g + 2", "t_bits = g + 1"),
    fk_layout("fields-overlap", "fk.exhaustive",
              "sup_b_at = sup_i_at + i_bits", "sup_b_at = sup_i_at + i_bits // 2"),
    fk("b-stored-as-is", "fk.codec",
       "| (b - 1) << layout.b_at", "| b << layout.b_at"),
    fk("t-rounds-up", "fk.codec",
       "((a << i) >> sup_i) - sup_a", "shift_up(a << i, sup_i) - sup_a"),
    fk("t-added-back", "fk.codec",
       "(lo >> sup_i) - t", "(lo >> sup_i) + t"),
    fk("sup-b-read-from-b", "fk.codec",
       "low_bits(label >> layout.sup_b_at,", "low_bits(label >> layout.b_at,"),
    fk("a-read-as-16-bits", "fk.codec",
       "low_bits(label >> layout.a_at, layout.a_bits)",
       "low_bits(label >> layout.a_at, min(layout.a_bits, 16))",
       unseen_by="fk.exhaustive"),
    fk("own-interval-swaps-a-and-b", "fk.codec",
       "    return interval(i, a, b)", "    return interval(i, b, a)"),
    # The decoder
    fk("d1-not-strict", "fk.lpo-decodes.all-trees",
       " & ((sup_lo != v_lo) | (v_hi != sup_hi))", ""),
    fk("d1-too-strict", "fk.lpo-decodes.bounded",
       "(sup_lo <= v_lo) & (v_hi <= sup_hi)", "(sup_lo <= v_lo) & (v_hi < sup_hi)"),
    fk("d2-without-precedence", "fk.lpo-decodes.all-trees",
       "(u_hi < v_lo) | ((u_lo", "((u_lo"),
    fk("d2-without-equality", "fk.lpo-decodes.bounded",
       "(u_hi < v_lo) | ((u_lo == sup_lo) & (u_hi == sup_hi))", "u_hi < v_lo"),
    fk("d2-compares-starts-only", "fk.lpo-decodes.all-trees",
       "((u_lo == sup_lo) & (u_hi == sup_hi))", "(u_lo == sup_lo)"),
    fk("d2-allows-touching", "fk.codec",
       "(u_hi < v_lo)", "(u_hi <= v_lo)"),
    fk("d1-or-d2", "fk.fuzz",
       "v_lo, v_hi) & d2(", "v_lo, v_hi) | d2("),
    fk("decoder-swaps-labels", "fk.codec",
       "v_lo, v_hi = own_interval(layout, v)", "v_lo, v_hi = own_interval(layout, u)"),
    fk("audit-region-too-wide", "fk.codec",
       "maximum(hi + 1, sup_lo)", "maximum(hi, sup_lo)"),
    fk("well-formed-refuses-top-level", "fk.codec",
       "(sup_i <= layout.levels)", "(sup_i < layout.levels)"),
    # The loops
    fk_marker("lightest-child-marked-heavy", "fk.exhaustive",
              'weight > work[above["heavy"]]', 'weight < work[above["heavy"]]'),
    fk_marker("heavy-child-first", "fk.exhaustive.ordered",
              'here["dfs"] = above["dfs"] + above["weight"] - here["weight"]\n'
              '        else:\n'
              '            here["supervisor"] = node\n'
              '            here["dfs"] = above["next_dfs"]\n',
              'here["dfs"] = above["dfs"] + 1\n'
              '        else:\n'
              '            here["supervisor"] = node\n'
              '            here["dfs"] = above["next_dfs"] + work[above["heavy"]]["weight"]\n'),
    fk_marker("supervisor-is-the-parent", "fk.loops",
              'here["supervisor"] = above["supervisor"]', 'here["supervisor"] = parents[node]'),
    fk_marker("weight-stored-in-8-bits", "fk.fuzz",
              '("weight", np.int32)', '("weight", np.int8)'),
    fk_marker("next-dfs-stored-in-16-bits", "fk.loops",
              '("next_dfs", np.int32)', '("next_dfs", np.int16)'),
    fk_marker("fk-heavy-by-uint16-weight", "fk.large",
              'weight > work[above["heavy"]]["weight"]',
              'np.uint16(weight) > np.uint16(work[above["heavy"]]["weight"])', says=RAISES),
    # The rules
    fk_rules("heavy-child-need-not-be-last", "fk.certificate",
             "light(a) & (a.hi < b.lo)", "a.hi < b.lo"),
    fk_rules("child-may-name-any-supervisor", "fk.certificate",
             " & supervised & inside", " & inside"),
    fk_rules("child-may-precede-a-heavy-parent", "fk.certificate",
             " & (light(p) | (p.hi < c.lo))", ""),
)
# fmt: on
