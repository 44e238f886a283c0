// Writers to be killed or failed. Each goes through `states`, and `run` calls `acknowledge` when the next is durable.
// Run as a script, with a scenario's name and a path, it prints each acknowledgement.
import { writeFileSync, writeSync } from "node:fs";
import { convert, encodeRa, open, save } from "../../dist/index.js";

const rows = (from, to) => Array.from({ length: to - from }, (_, at) => [1, 2, 3].map((k) => 10 * (from + at) + k));
const subarrays = (count) => Array.from({ length: count }, (_, at) => rows(10 * at, 10 * at + ((at + 1) % 3)));
const state = (values, metadata = {}) => ({ values, metadata });
const FLAT = { flat: { dtype: "int32", shape: [-1, 3] } };

function replacing(file, options) {
  const states = [state(rows(0, 4), { old: 1 }), state(rows(5, 50), { new: 2 })];
  const write = (path, { values, metadata }) =>
    save(path, values, { dtype: "int32", metadata, overwrite: true, ...options });
  return {
    file,
    states,
    prepare: (path) => write(path, states[0]),
    run: (path, acknowledge) => write(path, states[1]).then(acknowledge),
  };
}

function editing(file, states, change, { ragged, openOptions, growby, codec } = {}) {
  return {
    file,
    states,
    openOptions,
    newRow: states[0].values.length === states[1].values.length ? undefined : ragged ? [[7, 8, 9]] : [7, 8, 9],
    prepare: (path) =>
      save(path, states[0].values, {
        dtype: "int32",
        shape: ragged ? undefined : [-1, 3],
        ragged,
        codec,
        metadata: states[0].metadata,
      }),
    async run(path, acknowledge) {
      const array = await open(path, { mode: "r+", growby, ...openOptions });
      try {
        for (const next of states.slice(1)) await change(array, next).then(acknowledge);
      } finally {
        await array.close();
      }
    },
  };
}

async function append(array, { values }) {
  for (const item of values.slice(array.length)) await array.append(item);
  await array.flush();
}

const truncate = (array, { values }) => array.truncate(values.length);
const setMetadata = (array, { metadata }) => (metadata.n ? array.metadata.update(metadata) : array.metadata.clear());
const ofRows = (...lengths) => lengths.map((length) => state(rows(0, length)));
const ofSubarrays = (...counts) => counts.map((count) => state(subarrays(count)));
const ofMetadata = [{ n: 1 }, { n: 2, note: "x".repeat(99) }, {}, { n: 4 }].map((entries) =>
  state(rows(0, 2), entries),
);

export const SCENARIOS = {
  pack: {
    file: "packed.ra",
    states: [null, state(rows(0, 40))],
    prepare(path) {
      writeFileSync(
        `${path}.in`,
        encodeRa({ dtype: "int32", shape: [40, 3], data: Int32Array.from(rows(0, 40).flat()) }),
      );
    },
    run: (path, acknowledge) => convert(`${path}.in`, path, { codec: "balanced", verify: true }).then(acknowledge),
  },
  "overwrite a file": replacing("a.ra", { codec: "fast" }),
  "overwrite a folder": replacing("a.darr"),
  append: editing("a.darr", ofRows(2, 5, 10), append),
  "ragged append": editing("a.darr", ofSubarrays(1, 5), append, { ragged: true }),
  "flat append": editing("a.bin", ofRows(2, 5, 10), append, { openOptions: FLAT, growby: 4 }),
  truncate: editing("a.darr", ofRows(9, 5, 0), truncate),
  "ragged truncate": editing("a.darr", ofSubarrays(7, 3), truncate, { ragged: true }),
  "flat truncate": editing("a.bin", ofRows(9, 5), truncate, { openOptions: FLAT }),
  metadata: editing("a.darr", ofMetadata, setMetadata),
  "packed append": editing("a.ra", ofRows(0, 5, 10), append, { codec: "fast" }),
  "packed append to rows": editing("a.ra", ofRows(2, 5), append, { codec: "balanced" }),
  "packed truncate": editing("a.ra", ofRows(9, 5, 0), truncate, { codec: "fast" }),
  "packed metadata": editing("a.ra", ofMetadata, setMetadata, { codec: "fast" }),
  "RA metadata": editing("a.ra", ofMetadata.slice(0, 2), setMetadata),
};

if (process.argv[1] === import.meta.filename) {
  await SCENARIOS[process.argv[2]].run(process.argv[3], () => writeSync(1, "acknowledged\n"));
}
