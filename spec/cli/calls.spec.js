import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { COMMANDS } from "../../dist/cli/commands/index.js";
import { parseCall } from "../../dist/cli/parse.js";
import { BIN, PACKAGE, rawarray } from "../support/command-line.js";
import { expectError } from "../support/helpers.js";

const INPUT = "--pages --member --in-dtype --in-shape --in-offset --in-endian --header/-H --retries --limit";

/** Scripts rely on these: add to them, but take none away. */
const FLAGS = {
  pack: `--output/-o --codec --parity --recursive/-r --all --copy --exclude --dry-run --rm --exact --values-only --decimals --step --noise --gain --offset --read-noise --no-verify --metadata --no-metadata --force/-f --threads --json ${INPUT}`,
  unpack: "--output/-o --only --force/-f --threads --json --header/-H --retries --limit",
  list: "--json --header/-H --retries --limit",
  serve: "--port --allow-origin --json --threads --header/-H --retries --limit",
  convert: `--codec --slice --transpose --dtype --lossy --decimals --step --noise --gain --offset --read-noise --integers --bits --metadata --no-metadata --format --verify --force/-f --threads --json ${INPUT}`,
  info: `--json --allow-nan ${INPUT}`,
  verify: `--threads --json ${INPUT}`,
  diff: `--exact --exclude --threads --json ${INPUT}`,
  preview: `--output/-o --plane --slice --size --force/-f --threads --json ${INPUT}`,
  reshape: `--output/-o --codec --force/-f --threads --json ${INPUT}`,
  repair: "--output/-o --force/-f --threads --json --header/-H --retries --limit",
  readcode: "--absolute --base --json --limit",
  interact: "--dtype --shape --capacity --growby --mode --header/-H --retries --limit",
  bench: `--codecs --sample --decimals --step --noise --gain --offset --read-noise --plot --force/-f --json ${INPUT}`,
};

const commandNamed = async (name) => (await COMMANDS[name].load()).default;
const parse = async (name, ...words) => parseCall(words, await commandNamed(name));

describe("calling the command line", () => {
  it("has exactly the promised commands and flags", async () => {
    const found = {};
    for (const name of Object.keys(COMMANDS)) {
      const flags = Object.entries((await commandNamed(name)).flags);
      found[name] = flags.map(([flag, { short }]) => `--${flag}${short ? `/-${short}` : ""}`).join(" ");
    }
    expect(found).to.deep.equal(FLAGS);
  });

  for (const name of Object.keys(COMMANDS)) {
    it(`explains ${name} within 80 columns, with examples that are valid calls`, async () => {
      const { code, stdout } = await rawarray(name, "--help");
      expect(code).to.equal(0);
      expect(stdout.split("\n").filter((line) => line.length > 80)).to.deep.equal([]);
      const examples = stdout.match(/^ {2}rawarray .*/gm);
      expect(examples).to.not.equal(null);
      for (const example of examples) await parse(...example.replace(/ > .*/, "").trim().split(" ").slice(1));
    });
  }

  it("is an executable that knows its version", function () {
    if (process.platform === "win32") this.skip();
    expect(execFileSync(BIN, ["--version"], { encoding: "utf8" })).to.equal(`${PACKAGE.version}\n`);
  });

  it("answers a wrong call with exit code 2 and a suggestion", async () => {
    const cases = [
      [[], /Usage: rawarray COMMAND/],
      [["pakc", "a"], /did you mean "pack"/],
      [["unpak", "a"], /did you mean "unpack"/],
      [["constructor"], /unknown command/],
      [["convert", "a.ra", "b.ra", "--transpos"], /did you mean --transpose/],
      [["pack", "a.npy", "b.ra"], /write -o before it/],
      [["pack", "a.npy", "b.npy", "-o", "c.ra"], /-o must name a folder/],
      [["info", "a.bin", "--in-shape", "3"], /need --in-dtype/],
    ];
    for (const [args, message] of cases) {
      const { code, stdout, stderr } = await rawarray(...args);
      expect({ code, stdout }, args.join(" ")).to.deep.equal({ code: 2, stdout: "" });
      expect(stderr).to.match(message);
    }
  });

  it("takes negative numbers as values and as arguments", async () => {
    const { flags } = await parse("convert", "a", "b", "--slice", "-1,::-1", "--decimals", "-2", "--in-shape=-1x4");
    expect(flags).to.deep.equal({ slice: "-1,::-1", decimals: -2, "in-shape": [-1, 4] });
    expect(await parse("reshape", "-fo", "b", "a", "-1,4")).to.deep.equal({
      args: ["a", "-1,4"],
      flags: { force: true, output: "b" },
    });
    expect((await parse("info", "--", "--json")).args).to.deep.equal(["--json"]);
  });

  it("reads limits with units, and headers", async () => {
    const { flags } = await parse("info", "a", "--limit", "max-metadata-bytes=1.5k", "-H", "A: b: c", "-H", "D:e");
    expect(flags).to.deep.equal({
      limit: [["maxMetadataBytes", 1536]],
      header: [
        ["A", "b: c"],
        ["D", "e"],
      ],
    });
  });

  it("names what is wrong with a flag or an argument", async () => {
    const cases = [
      ["a", /missing OUT/],
      ["a b c", /also got "c"/],
      ["a b --codec", /--codec needs a value/],
      ["a b --slice --force", /--slice needs a value/],
      ["a b --codec balance", /did you mean balanced/],
      ["a b --codec raw --codec max", /given twice/],
      ["a b --force=no", /takes no value/],
      ["a b --overwrite", /did you mean --force/],
      ["a b --threads 0", /from 1 up/],
      ["a b --step 0", /above 0/],
      ["a b --dtype unit8", /did you mean uint8/],
      ["a b --limit size=3", /maxDimensions/],
      ["a b --__proto__", /unknown flag/],
    ];
    for (const [words, message] of cases)
      await expectError(() => parse("convert", ...words.split(" ")), "INVALID_ARGUMENT", message);
  });
});
