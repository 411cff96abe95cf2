-- Written by forebear guard. After this, $table can hold no cycle and no orphan, and two new
-- columns are always right: $above, the ancestors' ids from the root down, and $path, those and
-- then the row's own. Constraints see to it, so it holds for any client and isolation level.
--
-- The descendants of a node, by index:
--   SELECT d.* FROM $table a JOIN $table d
--     ON d.$path > a.$path AND d.$path < array_append(a.$path, NULL) WHERE a.$id = ...;
--
-- Retry a transaction that fails with SQLSTATE 40001 or 40P01. A cycle fails with 23514.
BEGIN;
LOCK TABLE $table;

-- Fill in the existing rows by rewriting the table, which fires none of its triggers.
CREATE TEMPORARY TABLE ${stem}_rows ON COMMIT DROP AS
WITH RECURSIVE down(id, above) AS (
    SELECT $id, '{}'::$type[] FROM $table WHERE $parent IS NULL
    UNION ALL
    SELECT t.$id, down.above || down.id::$type FROM $table t JOIN down ON t.$parent = down.id
)
SELECT * FROM down;
CREATE INDEX ON ${stem}_rows (id);
CREATE FUNCTION pg_temp.${stem}_above($type) RETURNS $type[] LANGUAGE sql STABLE
    AS 'SELECT above FROM ${stem}_rows WHERE id = $$1';
ALTER TABLE $table ADD COLUMN $above $type[] NOT NULL DEFAULT '{}';
ALTER TABLE $table ALTER COLUMN $above TYPE $type[] USING pg_temp.${stem}_above($id);
DROP FUNCTION pg_temp.${stem}_above;
ALTER TABLE $table ADD COLUMN $path $type[] GENERATED ALWAYS AS ($above || $id::$type) STORED;

CREATE UNIQUE INDEX ${stem}_path ON $table ($path, $id);
CREATE INDEX ${stem}_parent ON $table ($parent);
ALTER TABLE $table
    ADD CONSTRAINT ${stem}_no_cycle CHECK ($id <> ALL ($above)),
    ADD CONSTRAINT ${stem}_root CHECK ($parent IS NOT NULL OR $above = '{}'),
    ADD CONSTRAINT ${stem}_link FOREIGN KEY ($parent, $above) REFERENCES $table ($id, $path)
        ON UPDATE CASCADE ON DELETE $on_delete$key_timing;

-- The triggers only fill in $above, so that the application need not.
CREATE FUNCTION $schema.$stem() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$$$
BEGIN
    SELECT p.$path INTO NEW.$above FROM $table p WHERE p.$id = NEW.$parent FOR KEY SHARE;
    NEW.$above := coalesce(NEW.$above, '{}');
    RETURN NEW;
END $$$$;
REVOKE ALL ON FUNCTION $schema.$stem FROM PUBLIC;
-- Triggers fire in the order of their names. These two come after the table's own.
CREATE TRIGGER zz_guard_insert BEFORE INSERT ON $table
    FOR EACH ROW EXECUTE FUNCTION $schema.$stem();
CREATE TRIGGER zz_guard_move BEFORE UPDATE ON $table
    FOR EACH ROW WHEN (NEW.$parent IS DISTINCT FROM OLD.$parent) EXECUTE FUNCTION $schema.$stem();

-- A row that came before its parent is filled in just before the foreign key is checked.
CREATE FUNCTION $schema.${stem}_late() RETURNS trigger LANGUAGE plpgsql AS $$$$
BEGIN
    UPDATE $table t SET $above = p.$path FROM $table p
    WHERE t.$id = NEW.$id AND p.$id = t.$parent;
    RETURN NULL;
END $$$$;
CREATE CONSTRAINT TRIGGER "0_guard_late_parent" AFTER INSERT OR UPDATE OF $parent ON $table$timing
    FOR EACH ROW WHEN (NEW.$parent IS NOT NULL AND NEW.$above = '{}')
    EXECUTE FUNCTION $schema.${stem}_late();

-- The table's own paths and depths now follow $above, whatever else sets them.
CREATE FUNCTION $schema.${stem}_own() RETURNS trigger LANGUAGE plpgsql
    AS $$$$ BEGIN $own RETURN NEW; END $$$$;
CREATE TRIGGER zz_guard_own BEFORE INSERT OR UPDATE ON $table
    FOR EACH ROW EXECUTE FUNCTION $schema.${stem}_own();
COMMIT;

-- To remove the guard:
--   DROP FUNCTION $schema.$stem, $schema.${stem}_late CASCADE;
--   DROP FUNCTION $schema.${stem}_own CASCADE;
--   ALTER TABLE $table DROP COLUMN $path CASCADE, DROP COLUMN $above CASCADE;
--   DROP INDEX $schema.${stem}_parent;
