// TypeORM 1.1.4's move to the grandparent. This ends well only if it still corrupts the bounds.
const assert = require("node:assert");
const { DataSource, EntitySchema } = require("typeorm");

const Category = new EntitySchema({
  name: "Category",
  trees: [{ type: "nested-set" }],
  columns: { id: { type: Number, primary: true, generated: true } },
  relations: {
    parent: { type: "many-to-one", target: "Category", treeParent: true },
    children: { type: "one-to-many", target: "Category", treeChildren: true, inverseSide: "parent" },
  },
});

(async () => {
  const source = new DataSource({ type: "sqljs", entities: [Category], synchronize: true });
  const tree = (await source.initialize()).getTreeRepository(Category);
  const path = [];
  while (path.length < 4) path.push(await tree.save({ parent: path.at(-1) }));
  await tree.save({ id: path[2].id, parent: { id: path[0].id } });
  const rows = await source.query("SELECT id, parentId, nsleft, nsright FROM category");
  console.log(rows);
  assert.equal(rows[2].parentId, path[0].id);
  assert(rows.some((row) => row.nsright > rows[0].nsright), "the root still holds every node");
})();
