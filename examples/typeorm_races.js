// TypeORM's trees on PostgreSQL, with every edit in a transaction.
//
//     npm install typeorm pg
//     forebear verify --profile quick --command 'node examples/typeorm_races.js closure-table' --postgres
//
// The kinds are closure-table, materialized-path and nested-set. A second argument, `locked`, is
// the fix: an edit takes one advisory lock before it reads.
const { DataSource, EntitySchema } = require("typeorm");
const { serve } = require("./adapter.js");

const [type, locked] = process.argv.slice(2);
if (!process.env.PGDATABASE?.startsWith("forebear_")) throw new Error("run it with --postgres");

const Row = new EntitySchema({
  name: "Row",
  columns: { id: { type: Number, primary: true, generated: true }, number: { type: Number } },
  relations: {
    parent: { type: "many-to-one", target: "Row", treeParent: true, onDelete: "CASCADE" },
    children: { type: "one-to-many", target: "Row", treeChildren: true, inverseSide: "parent" },
  },
  trees: [{ type }],
});

// The PG variables say where to connect.
new DataSource({ type: "postgres", entities: [Row] }).initialize().then((source) => {
  const all = source.getTreeRepository(Row);
  const find = async (rows, number) =>
    number === null ? null : rows.findOneOrFail({ where: { number }, relations: { parent: true } });
  const numbers = (found) => found.map((each) => each.number);
  const below = async (rows, row) => numbers(await rows.findDescendants(row));
  const edit = (work) => (...args) =>
    source.transaction(async (manager) => {
      if (locked) await manager.query("SELECT pg_advisory_xact_lock(1)");
      await work(manager.getTreeRepository(Row), ...args);
    });
  const store = {
    setup: () => source.synchronize(),
    close: () => source.destroy(),
    reset: () => source.query(`DELETE FROM "row"`),
    add: edit(async (rows, number, parent) => rows.save({ number, parent: await find(rows, parent) })),
    // TypeORM does not look for a cycle, so the application must.
    move: edit(async (rows, node, parent) => {
      const row = await find(rows, node);
      if ((await below(rows, row)).includes(parent)) throw new RangeError("a cycle");
      await rows.save({ ...row, parent: await find(rows, parent) });
    }),
    remove: edit(async (rows, node) => rows.remove(await find(rows, node))),
    parent: async (node) => (await find(all, node)).parent?.number,
    descendants: async (node) => (await below(all, await find(all, node))).filter((v) => v !== node),
    nodes: async () => numbers(await all.find()),
  };
  // Its nested sets hold one tree, and a move corrupts them with no race.
  const single_root = type === "nested-set";
  if (single_root) delete store.move;
  const description = { name: "Typeorm", single_root, refuses: !single_root };
  serve(description, store, (error) => error instanceof RangeError);
});
