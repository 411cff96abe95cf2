-- Nested sets, with each edit as a block. One at a time they are right, and two at once are not.
--
--     forebear verify --profile quick --scheme examples/sql/nested_sets.sql
--
-- To fix it, start each edit with SELECT pg_advisory_xact_lock(1);
-- ordered: true
CREATE TABLE t (id int PRIMARY KEY, lft int NOT NULL, rgt int NOT NULL);

-- name: add
SELECT rgt AS edge FROM t WHERE id = :parent
UNION ALL SELECT (SELECT coalesce(max(rgt), 0) + 1 FROM t) WHERE :parent IS NULL;
UPDATE t SET lft = lft + CASE WHEN lft > :edge THEN 2 ELSE 0 END, rgt = rgt + 2 WHERE rgt >= :edge;
INSERT INTO t VALUES (:node, :edge, :edge + 1);

-- name: move
SELECT lft AS low, rgt AS high, rgt - lft + 1 AS width FROM t WHERE id = :node;
SELECT rgt AS edge FROM t WHERE id = :parent AND lft NOT BETWEEN :low AND :high
UNION ALL SELECT (SELECT max(rgt) + 1 FROM t) WHERE :parent IS NULL;
UPDATE t SET lft = -lft, rgt = -rgt WHERE lft BETWEEN :low AND :high;
UPDATE t SET lft = lft + :width * ((lft >= :edge)::int - (lft > :high)::int),
             rgt = rgt + :width * ((rgt >= :edge)::int - (rgt > :high)::int) WHERE lft > 0;
SELECT :edge - :low - :width * (:edge > :high)::int AS shift;
UPDATE t SET lft = :shift - lft, rgt = :shift - rgt WHERE lft < 0;

-- name: remove
SELECT lft AS low, rgt AS high, rgt - lft + 1 AS width FROM t WHERE id = :node;
DELETE FROM t WHERE lft BETWEEN :low AND :high;
UPDATE t SET lft = lft - :width * (lft > :high)::int, rgt = rgt - :width WHERE rgt > :high;

-- name: descendants
SELECT b.id FROM t a JOIN t b ON a.lft < b.lft AND b.lft < a.rgt WHERE a.id = :node;

-- name: children
SELECT id FROM t b WHERE :node IS NOT DISTINCT FROM
    (SELECT id FROM t a WHERE a.lft < b.lft AND b.lft < a.rgt ORDER BY a.lft DESC LIMIT 1)
ORDER BY lft;

-- name: nodes
SELECT id FROM t;

-- name: check
SELECT count(DISTINCT bound) = count(*) AND coalesce(max(bound), 0) = count(*)
FROM t, unnest(ARRAY[lft, rgt]) AS bound;
