-- A parent column, and a trigger that refuses cycles. Two crossing moves get past it.
--
--     forebear verify --profile quick --scheme examples/sql/schema.sql
CREATE TABLE categories (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    parent_id bigint REFERENCES categories ON DELETE CASCADE,
    name text NOT NULL
);

CREATE FUNCTION refuse_cycle() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.id IN (
        WITH RECURSIVE up(id) AS (
            SELECT NEW.parent_id UNION SELECT parent_id FROM categories JOIN up USING (id)
        )
        SELECT id FROM up
    ) THEN
        RAISE EXCEPTION 'category % would be its own ancestor', NEW.id;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER refuse_cycle AFTER INSERT OR UPDATE OF parent_id ON categories
FOR EACH ROW EXECUTE FUNCTION refuse_cycle();
