import { expect } from "chai";
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { repairDarr } from "../../dist/formats/darr/local/repair.js";
import { verify } from "../../dist/index.js";
import { interceptChanges, openDescriptors } from "../support/faults.js";
import { seededRandom, useScratch } from "../support/helpers.js";
import { expectSoundFolder, startNode, stored, valuesOf, withOpen } from "../support/store.js";
import { sweep, sweepSize } from "../support/sweep.js";
import { SCENARIOS } from "../support/write-scenarios.js";

const PRELOAD = new URL("../support/kill-at.js", import.meta.url).href;
const WRITER = fileURLToPath(new URL("../support/write-scenarios.js", import.meta.url));
const KILLS = Number(process.env.KILLS ?? sweepSize(200, 6));

async function stateOf(path, { openOptions }) {
  const read = async (array) => ({ values: await valuesOf(array), metadata: array.metadata.toObject() });
  return withOpen(path, openOptions, read).catch((error) =>
    error.code === "NOT_FOUND" ? null : Promise.reject(error),
  );
}

/** What was acknowledged is there, and the change after it is whole or absent. Each appended row is a change. */
async function expectAcknowledged(path, scenario, acknowledged, label) {
  const found = await stateOf(path, scenario);
  const [last, next = last] = scenario.states.slice(acknowledged);
  const isPartway = scenario.newRow && found?.values.length > last.values.length;
  expect(
    [last, isPartway ? { ...next, values: next.values.slice(0, found.values.length) } : next],
    label,
  ).to.deep.include(found);
  return found;
}

describe("a writer that is interrupted", () => {
  const scratch = useScratch();

  async function prepare(scenario, folder) {
    mkdirSync(scratch(folder));
    await scenario.prepare(scratch(folder, scenario.file));
    return scratch(folder, scenario.file);
  }

  async function runWriter(name, killAt) {
    const path = await prepare(SCENARIOS[name], `${name} ${killAt}`);
    const env = { ...process.env, KILL_AT: String(killAt) };
    const ended = await startNode(["--import", PRELOAD, WRITER, name, path], { env }).ended;
    return { path, ...ended, acknowledged: ended.stdout.split("acknowledged").length - 1 };
  }

  async function expectRepairable(path, { states }, found, acknowledged) {
    await repairDarr(path);
    expectSoundFolder(path);
    const values = await stored(path);
    const longest = [found, ...states.slice(acknowledged, acknowledged + 2)].sort(
      (a, b) => b.values.length - a.values.length,
    )[0];
    expect(values.length).to.be.at.least(found.values.length);
    expect(values).to.deep.equal(longest.values.slice(0, values.length));
  }

  async function expectAppendable(path, { openOptions, newRow }, found) {
    await withOpen(path, { ...openOptions, mode: "r+" }, (array) => array.append(newRow));
    expect(await stored(path, openOptions)).to.deep.equal([...found.values, newRow]);
    if (openOptions) expect(statSync(path).size).to.equal(12 * (found.values.length + 1));
    else if (path.endsWith(".ra")) expect((await verify(path)).problems).to.deep.equal([]);
    else expectSoundFolder(path);
  }

  async function killAndRecover({ name, killAt }, useRepair) {
    const scenario = SCENARIOS[name];
    const { path, signal, stderr, acknowledged } = await runWriter(name, killAt);
    expect(signal, stderr).to.equal("SIGKILL");
    const found = await expectAcknowledged(path, scenario, acknowledged);
    if (name.startsWith("packed")) expect((await verify(path)).problems).to.deep.equal([]);
    if (!scenario.newRow) return;
    if (useRepair && path.endsWith(".darr")) await expectRepairable(path, scenario, found, acknowledged);
    else await expectAppendable(path, scenario, found);
  }

  it(`keeps all it acknowledged when killed at ${KILLS} seeded points, and the next writer carries on`, async function () {
    this.timeout(600_000);
    const random = seededRandom(6);
    const points = [];
    for (const name of sweep(Object.keys(SCENARIOS), 3)) {
      const { stdout, stderr, code, acknowledged } = await runWriter(name, -1);
      expect([code, acknowledged], stderr).to.deep.equal([0, SCENARIOS[name].states.length - 1]);
      const changes = Number(/changes (\d+)/.exec(stdout)[1]);
      for (let killAt = 0; killAt < changes; killAt++) points.push({ name, killAt, order: random() });
    }
    expect(points.length).to.be.at.least(sweepSize(200, 6));
    const chosen = points.sort((a, b) => a.order - b.order).slice(0, KILLS);
    const work = async () => {
      for (let point; (point = chosen.pop());) {
        await killAndRecover(point, chosen.length % 2 === 0).catch((error) => {
          chosen.length = 0;
          throw new Error(`${point.name}, killed at change ${point.killAt}: ${error.message}`, { cause: error });
        });
      }
    };
    await Promise.all([work(), work()]);
  });

  /** Fails the `target`th call of these kinds, and with `persists` all later ones. False if there was no such call. */
  async function failOnce(name, fault, kinds, target, persists) {
    const scenario = SCENARIOS[name];
    const folder = `${fault} ${target} ${persists}`;
    const label = `${name}, ${folder}`;
    const path = await prepare(scenario, folder);
    const before = readdirSync(scratch(folder));
    const descriptors = openDescriptors();
    let count = 0;
    let acknowledged = 0;
    let error = undefined;
    const stop = interceptChanges((kind) => {
      if (kinds.includes(kind)) return ++count === target || (persists && count > target) ? fault : undefined;
    });
    await scenario.run(path, () => acknowledged++).catch((thrown) => (error = thrown));
    stop();
    expect(openDescriptors(), label).to.equal(descriptors);
    if (error)
      expect({ name: error.name, code: error.code }, `${label}: ${error.stack}`).to.deep.equal({
        name: "RawArrayError",
        code: "IO",
      });
    if (error) expect(error.message, label).to.include(scenario.file).and.include(fault);
    if (!error || fault === "short") expect(acknowledged, label).to.equal(scenario.states.length - 1);
    const found = await expectAcknowledged(path, scenario, acknowledged, label);
    if (persists && scenario.newRow) await expectAppendable(path, scenario, found);
    else if (!persists && path.endsWith(".darr")) expectSoundFolder(path);
    if (!persists) expect([...before, scenario.file], label).to.include.members(readdirSync(scratch(folder)));
    return count >= target;
  }

  for (const name of sweep(Object.keys(SCENARIOS), 7)) {
    it(`${name}: survives each write, sync and rename failing in turn`, async () => {
      const all = ["write", "sync", "rename"];
      for (const [fault, kinds, persists] of [
        ["EIO", all, false],
        ["ENOSPC", [...all, "create"], true],
        ["short", ["write"], false],
      ]) {
        let target = 1;
        while (await failOnce(name, fault, kinds, target, persists)) target += sweepSize(1, 4);
        expect(target).to.be.above(1);
      }
    });
  }
});
