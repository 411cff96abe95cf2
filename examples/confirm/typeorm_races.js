// TypeORM's races, in the empty database that the PG variables name. This ends well only if each
// still corrupts its table.
const assert = require("node:assert");
const { DataSource, EntitySchema } = require("typeorm");

async function confirm(type) {
  const Row = new EntitySchema({
    name: type.replace("-", "_"),
    trees: [{ type }],
    columns: { id: { type: Number, primary: true, generated: true }, name: { type: String } },
    relations: {
      parent: { type: "many-to-one", target: type.replace("-", "_"), treeParent: true },
    },
  });
  const source = await new DataSource({ type: "postgres", entities: [Row], synchronize: true }).initialize();
  const tree = source.getTreeRepository(Row);
  const names = async (row) => (await tree.findDescendants(row)).map((each) => each.name).sort();
  const edit = (work) => source.transaction((manager) => work(manager.getTreeRepository(Row)));
  // The first commits only once the second has ended, or waits for it.
  async function race(first, second) {
    let other, ended;
    await edit(async (rows) => {
      await first(rows);
      other = edit(second).finally(() => (ended = true));
      while (!ended && !(await rows.query("SELECT 1 FROM pg_locks WHERE NOT granted")).length);
    });
    await other;
  }

  const a = await tree.save({ name: "a" });
  if (type === "nested-set") {
    await race(...["b", "c"].map((name) => (rows) => rows.save({ name, parent: a })));
    const below = await Promise.all(["b", "c"].map(async (name) => names(await tree.findOneBy({ name }))));
    console.log(type, "two children, each with its descendants:", below);
    assert(below.flat().length > 2);
  } else {
    const b = await tree.save({ name: "b" });
    await race((rows) => rows.save({ name: "c", parent: a }), (rows) => rows.save({ ...a, parent: b }));
    console.log(type, "a child and a move; below b:", await names(b));
    assert.deepEqual(await names(b), ["a", "b"]);

    const [d, e] = await tree.save([{ name: "d" }, { name: "e" }]);
    await race((rows) => rows.save({ ...d, parent: e }), (rows) => rows.save({ ...e, parent: d }));
    const parentOf = async ({ id }) => (await tree.findOne({ where: { id }, relations: { parent: true } })).parent;
    console.log(type, "crossing moves; the parents:", await parentOf(d), await parentOf(e));
    assert.deepEqual([(await parentOf(d)).id, (await parentOf(e)).id], [e.id, d.id]);

    const f = await tree.save({ name: "f" });
    await edit(async (rows) => {
      const held = await rows.findOneBy({ name: "f" });
      await edit((others) => others.remove(f));
      await rows.save({ ...held, parent: null });
    });
    console.log(type, "a move and a removal; still there:", await tree.findOneBy({ name: "f" }));
    assert(await tree.findOneBy({ name: "f" }));
  }
  await source.destroy();
}

(async () => {
  for (const type of ["closure-table", "materialized-path", "nested-set"]) await confirm(type);
})();
