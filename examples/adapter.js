// A store in JavaScript. Copy this file, and put your library in place of the Map.
//
//     forebear verify --profile quick --command 'node adapter.js'
const readline = require("node:readline");

const NO_RESULT = /^(reset|add|move|remove|dissolve|rekey|load|check|setup|close)/;

// Answer each line of JSON with one of its own. Whatever else is logged goes to stderr.
async function serve(description, store, isRefusal = () => false) {
  console.log = console.info = console.debug = console.error;
  const methods = { ...store, describe: () => ({ ...description, methods: Object.keys(store) }) };
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [method, ...args] = JSON.parse(line);
    let reply;
    try {
      const result = await methods[method](...args);
      reply = { result: NO_RESULT.test(method) ? null : (result ?? null) };
    } catch (error) {
      reply = isRefusal(error) ? { refused: error.message } : { error: error.stack };
    }
    process.stdout.write(JSON.stringify(reply) + "\n");
  }
}
module.exports = { serve };

if (require.main === module) {
  const parents = new Map(); // in the order of siblings
  const children = (node) => [...parents.keys()].filter((each) => parents.get(each) === node);
  const descendants = (node) => children(node).flatMap((each) => [each, ...descendants(each)]);
  const store = {
    reset: () => parents.clear(),
    add: (node, parent) => parents.set(node, parent),
    move(node, parent) {
      if ([node, ...descendants(node)].includes(parent)) throw new RangeError("a cycle");
      parents.delete(node);
      parents.set(node, parent);
    },
    remove: (node) => [node, ...descendants(node)].forEach((each) => parents.delete(each)),
    parent: (node) => parents.get(node),
    children,
    descendants,
  };
  serve({ name: "Pointers", ordered: true, refuses: true }, store, (e) => e instanceof RangeError);
}
