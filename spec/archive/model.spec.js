// Seeded sequences of whatever people and disks do to a tree and its archive. After each step, all that was once
// reported safe must still come back, unless --force has replaced it by a later version of itself.
import { expect } from "chai";
import fs from "node:fs";
import { join } from "node:path";
import { Journal } from "../../dist/archive/catalogue/journal.js";
import { diff, pack, repair, unpack, verify } from "../../dist/index.js";
import { startRawarray } from "../support/command-line.js";
import { seededRandom, useScratch } from "../support/helpers.js";
import { sweepSize } from "../support/sweep.js";
import { filesIn, flipBit, MANIFEST, picture, quietly, withFault, write } from "./support.js";

const PATHS = ["a.ra", "b.ra", "notes.txt", "é.txt", "jan/a.ra", "jan/log.txt", "jan/deep/c.ra", "feb", "feb/d.txt"];
const STEPS = 24;
const KILLER = new URL("../support/kill-at.js", import.meta.url).href;

class World {
  /** By SHA-256: its path, whether `remove` removed it, and the later versions that `overwrite` was asked to store. */
  safe = new Map();
  log = [];
  #versions = 0;

  constructor(folder, seed) {
    Object.assign(this, { folder, raw: join(folder, "raw"), archive: join(folder, "archive") });
    this.random = seededRandom(seed);
    fs.mkdirSync(this.raw, { recursive: true });
  }

  chance = (share) => this.random() < share;
  pick = (items) => items[Math.floor(this.random() * items.length)];

  writeFile() {
    const path = this.pick(PATHS);
    const version = ++this.#versions;
    // A file and a folder take turns at being "feb".
    if (
      path.startsWith("feb") &&
      fs.statSync(join(this.raw, "feb"), { throwIfNoEntry: false })?.isFile() !== (path === "feb")
    )
      fs.rmSync(join(this.raw, "feb"), { recursive: true, force: true });
    write(join(this.raw, path), path.endsWith(".ra") ? picture(version) : `version ${1000 + version}\n`.repeat(60));
    return path;
  }

  deleteFile() {
    const path = this.pick(Object.keys(filesIn(this.raw)));
    if (path) fs.rmSync(join(this.raw, path));
    return path;
  }

  #fault(share) {
    return this.chance(share) ? { at: Math.floor(this.random() * 70), dies: this.chance(0.6) } : {};
  }

  async #run(options, fault) {
    if (fault.dies && this.chance(0.05)) {
      const flags = { overwrite: "--force", remove: "--rm", all: "--all" };
      const args = [
        "pack",
        "-r",
        this.raw,
        "-o",
        this.archive,
        ...Object.keys(flags)
          .filter((key) => options[key])
          .map((key) => flags[key]),
      ];
      const env = { ...process.env, KILL_AT: fault.at };
      await startRawarray(args, { nodeFlags: ["--import", KILLER], env }).finished;
      return {};
    }
    return withFault(this.folder, fault, () =>
      pack(this.raw, this.archive, { recursive: true, ...quietly, ...options }),
    );
  }

  async pack() {
    const options = {
      overwrite: this.chance(0.5),
      remove: this.chance(0.3),
      all: this.chance(0.3),
      dryRun: this.chance(0.05),
      codec: this.pick(["fast", "balanced"]),
      parity: this.pick([undefined, undefined, 0, 20]),
      copy: this.pick([undefined, undefined, ["a.*"]]),
      exclude: this.pick([undefined, undefined, undefined, ["jan/"]]),
    };
    const fault = this.#fault(0.5);
    const before = filesIn(this.raw);
    const { result, error } = await this.#run(options, fault);
    if (error && fault.at === undefined) expect(error.code, error.stack).to.equal("EXISTS");
    const after = filesIn(this.raw);
    for (const [path, sha256] of Object.entries(before)) {
      const isRemoved = !(path in after);
      if (isRemoved) expect(options.remove, `${path} was removed unasked`).to.equal(true);
      for (const held of this.safe.values())
        if (options.overwrite && held.path === path && !held.isRemoved) held.successors.add(sha256);
      const isReported = result?.restores === "identical" && !(options.exclude && path.startsWith("jan/"));
      if (isReported || isRemoved) this.safe.set(sha256, { path, isRemoved, successors: new Set() });
    }
    return [options, fault, error?.message];
  }

  async harmList() {
    const path = join(this.archive, this.pick([MANIFEST, "rawarray-unfinished.txt"]));
    if (!fs.existsSync(path)) return undefined;
    // An archive of plain copies alone is just a folder without its manifest.
    const isKnown = Object.keys(filesIn(this.archive)).some((name) => name.endsWith(".ra.ra"));
    const harm = this.pick(["flip", "flip", "crlf", "cut", ...(isKnown ? ["lose"] : [])]);
    const bytes = fs.readFileSync(path);
    if (harm === "flip") flipBit(path, Math.floor(this.random() * bytes.length));
    if (harm === "crlf")
      fs.writeFileSync(path, `\ufeff${String(bytes).replace("\ufeff", "").replaceAll("\n", "\r\n")}`);
    if (harm === "cut") fs.truncateSync(path, Math.max(900, Math.floor(this.random() * bytes.length)));
    if (harm === "lose") fs.rmSync(path);
    // Nothing shows that the notes of a stopped run are gone, until the files that it had moved are looked for.
    if (!path.endsWith(MANIFEST) && ["lose", "cut"].includes(harm)) await repair(this.archive, quietly);
    return [path, harm];
  }

  respell() {
    for (const name of Object.keys(filesIn(this.archive)))
      fs.renameSync(join(this.archive, name), join(this.archive, name.normalize("NFD")));
  }

  /** Damage may cost what the file held, but then `verify` must say so. */
  async harmFile() {
    const name = this.pick(Object.keys(filesIn(this.archive)).filter((each) => !/^rawarray-[mcu]|(^|\/)\./.test(each)));
    const checked = name && (await verify(this.archive, quietly));
    if (!checked?.ok || !checked.files.some((file) => file.name === join(this.archive, name))) return undefined;
    flipBit(join(this.archive, name));
    const found = await verify(this.archive, quietly);
    expect(found.ok, `${name} is damaged`).to.equal(false);
    const isHealable = found.files.every(({ ok, parity }) => ok || parity?.healable);
    const { lossy } = await repair(this.archive, quietly);
    if (isHealable) expect(lossy, `${name} could be healed`).to.equal(false);
    const back = new Set(Object.values((await this.restore()).files));
    for (const sha256 of lossy ? this.safe.keys() : []) if (!back.has(sha256)) this.safe.delete(sha256);
    return name;
  }

  async repair() {
    if (!fs.existsSync(this.archive)) return undefined;
    const fault = this.#fault(0.3);
    const { result } = await withFault(this.folder, fault, () => repair(this.archive, quietly));
    if (result?.lossy === false) expect((await verify(this.archive, quietly)).problems).to.deep.equal([]);
    return [fault, result?.actions];
  }

  async restore() {
    const back = join(this.folder, "back");
    fs.rmSync(back, { recursive: true, force: true });
    const failure = await unpack(this.archive, back, quietly).then(
      () => undefined,
      (error) => error,
    );
    if (failure) expect(failure.name, failure.stack).to.equal("RawArrayError");
    return { files: filesIn(back), failure };
  }

  async check() {
    const { files, failure } = await this.restore();
    const back = new Set(Object.values(files));
    for (const [sha256, { path, successors }] of this.safe) {
      if (back.has(sha256)) continue;
      const successor = [...successors].findLast((later) => back.has(later));
      expect(successor, `${path} is lost`).to.be.a("string");
      this.safe.delete(sha256);
      if (!this.safe.has(successor)) this.safe.set(successor, { path, successors: new Set(successors) });
    }
    if (!fs.existsSync(join(this.archive, MANIFEST)) || !this.chance(0.3)) return;
    if ((await verify(this.archive, quietly)).ok) expect(failure?.message).to.equal(undefined);
    if (!(await diff(this.raw, this.archive, quietly)).equal) return;
    const spelled = Object.fromEntries(Object.entries(files).map(([path, sha256]) => [path.normalize(), sha256]));
    expect(spelled).to.include(filesIn(this.raw));
  }

  async live() {
    const steps = { writeFile: 7, deleteFile: 2, pack: 8, harmList: 2, respell: 1, harmFile: 1, repair: 2 };
    const lottery = Object.entries(steps).flatMap(([name, tickets]) => Array(tickets).fill(name));
    for (let number = 0; number < STEPS; number++) {
      const name = number < 3 ? "writeFile" : this.pick(lottery);
      try {
        this.log.push(`${name} ${JSON.stringify(await this[name]())}`);
        if (!name.endsWith("eFile")) await this.check();
      } catch (error) {
        throw Object.assign(error, { message: `${error.message}, at ${name} after:\n${this.log.join("\n")}` });
      }
    }
  }
}

describe("any sequence of commands on a tree", function () {
  this.timeout(600_000);
  const at = useScratch();
  const first = Number(process.env.MODEL_SEED ?? 1);
  const seeds = Array.from(
    { length: Number(process.env.MODEL_RUNS ?? sweepSize(40, 8)) },
    (_, number) => first + number,
  );

  for (const seed of seeds) it(`loses nothing, with seed ${seed}`, () => new World(at(), seed).live());

  it("is found to lose a file, if one that has left the tree is dropped", async () => {
    const { finish } = Journal.prototype;
    Journal.prototype.finish = function (...args) {
      for (const [path, { isGone }] of this.entries) if (isGone) this.entries.delete(path);
      return finish.apply(this, args);
    };
    try {
      let failure;
      for (let seed = 1; seed <= 8 && !failure; seed++)
        await new World(at(`${seed}`), seed).live().catch((error) => (failure = error));
      expect(failure?.message).to.match(/is lost/);
    } finally {
      Journal.prototype.finish = finish;
    }
  });
});
