-- Paths in an ltree column, kept by the usual pair of triggers. They are right for one row at a time.
--
--     forebear verify --profile quick --scheme examples/sql/ltree.sql
CREATE EXTENSION IF NOT EXISTS ltree;
CREATE TABLE t (
    id int PRIMARY KEY,
    parent_id int REFERENCES t ON DELETE CASCADE,
    path ltree NOT NULL
);
CREATE INDEX ON t (parent_id);
CREATE INDEX ON t USING gist (path);

CREATE FUNCTION set_path() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    above ltree := coalesce((SELECT path FROM t WHERE id = NEW.parent_id), '');
BEGIN
    IF above <@ OLD.path THEN
        RAISE 'a cycle';
    END IF;
    NEW.path := above || NEW.id::text;
    RETURN NEW;
END $$;

CREATE FUNCTION move_subtree() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE t SET path = NEW.path || subpath(path, nlevel(OLD.path))
    WHERE path <@ OLD.path AND id <> NEW.id;
    RETURN NULL;
END $$;

CREATE TRIGGER set_path BEFORE INSERT OR UPDATE OF parent_id ON t
FOR EACH ROW EXECUTE FUNCTION set_path();
CREATE TRIGGER move_subtree AFTER UPDATE OF parent_id ON t
FOR EACH ROW WHEN (NEW.path <> OLD.path) EXECUTE FUNCTION move_subtree();
