// TypeORM's nested sets as a store, on sql.js.
//
//     npm install typeorm sql.js
//     forebear verify --profile quick --command 'node examples/typeorm.js'
const { DataSource, EntitySchema } = require("typeorm");
const { serve } = require("./adapter.js");

const Row = new EntitySchema({
  name: "Row",
  columns: { id: { type: Number, primary: true, generated: true }, number: { type: Number } },
  relations: {
    parent: { type: "many-to-one", target: "Row", treeParent: true, onDelete: "CASCADE" },
    children: { type: "one-to-many", target: "Row", treeChildren: true, inverseSide: "parent" },
  },
  trees: [{ type: "nested-set" }],
});

new DataSource({ type: "sqljs", entities: [Row], synchronize: true }).initialize().then((source) => {
  const rows = source.getTreeRepository(Row);
  const row = (number) => rows.findOneOrFail({ where: { number }, relations: { parent: true } });
  const others = (node, found) => found.map((each) => each.number).filter((each) => each !== node);
  serve(
    // Its nested sets hold one tree.
    { name: "TypeormNestedSets", single_root: true },
    {
      reset: () => source.query(`DELETE FROM "row"`),
      async add(number, parent) {
        await rows.save({ number, parent: parent === null ? null : await row(parent) });
      },
      async move(node, parent) {
        await rows.save({ ...(await row(node)), parent: await row(parent) });
      },
      remove: async (node) => rows.remove(await row(node)),
      parent: async (node) => (await row(node)).parent?.number,
      descendants: async (node) => others(node, await rows.findDescendants(await row(node))),
      nodes: async () => others(null, await rows.find()),
    },
  );
});
