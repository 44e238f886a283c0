import { expect } from "chai";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { save } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";
import { startNode } from "../support/store.js";

const BIN = fileURLToPath(new URL("../../dist/cli/bin.js", import.meta.url));

describe("rawarray interact", () => {
  const scratch = useScratch();

  function interact(args, ...lines) {
    const { child, ended } = startNode([BIN, "interact", ...args.split(" ")], { cwd: scratch() });
    child.stdin.end(lines.join("\n"));
    return ended;
  }

  it("creates a flat file, runs each line in turn, and opens the file again", async () => {
    const call = "points --dtype uint8 --shape 0,2 --capacity 1 --growby 4";
    const created = await interact(
      call,
      "a.extend([[1, 2],",
      "[3, 4]])",
      "const row = await a.get(-1)",
      "[a.capacity, toNested(row)]",
    );
    expect(created).to.include({ code: 0, stdout: "[ 5, [ 3, 4 ] ]\n", stderr: "" });
    expect([...readFileSync(scratch("points"))]).to.deep.equal([1, 2, 3, 4]);
    expect((await interact("points --dtype x:uint8,y:uint8", "toNested(await a.get(1))")).stdout).to.equal(
      "{ x: 3, y: 4 }\n",
    );
  });

  it("opens for reading unless told otherwise, and reports an error without its stack", async () => {
    await save(scratch("a.darr"), [1, 2]);
    const { code, stdout } = await interact("a.darr", "a.append(3)", "a.length");
    expect(code).to.equal(1);
    expect(stdout).to.match(/^[^\n]*READ_ONLY: a\.darr[^\n]*\n2\n$/);
    expect(await interact("a.darr --mode r+", "a.append(3)", "a.length")).to.include({ code: 0, stdout: "3\n" });
  });

  it("creates nothing unasked", async () => {
    const { code, stderr } = await interact("b.darr");
    expect([code, stderr]).to.deep.equal([
      1,
      "rawarray: b.darr: no such file or folder; to create it, give --dtype and --shape\n",
    ]);
  });
});
