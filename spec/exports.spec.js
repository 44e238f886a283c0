import { expect } from "chai";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import * as rawarray from "../dist/index.js";

/** Programs rely on these: add to them, but take none away. */
const PROMISED = JSON.parse(readFileSync(new URL("exports.json", import.meta.url), "utf8"));
const DECLARATIONS = fileURLToPath(new URL("../dist/index.d.ts", import.meta.url));

/** A function's parameters, a union's strings, or the members of anything else that is ours. */
function partsOf(checker, symbol) {
  if (symbol.flags & ts.SymbolFlags.Function) {
    const { parameters } = checker.getTypeOfSymbol(symbol).getCallSignatures().at(-1).getDeclaration();
    return parameters.map(({ name, questionToken }) => (name.text ?? "options") + (questionToken ? "?" : ""));
  }
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const strings = (type.types ?? []).filter((member) => member.isStringLiteral()).map(({ value }) => value);
  const isOurs = ({ declarations }) => !declarations[0].getSourceFile().fileName.includes("/typescript/lib/");
  const members = checker.getPropertiesOfType(type).filter(isOurs);
  return [...strings, ...members.map(({ name }) => name.replace(/^__(@\w+)@\d+$/, "$1"))]
    .filter((name) => name !== "#private")
    .sort();
}

function declared() {
  const program = ts.createProgram([DECLARATIONS], { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
  const checker = program.getTypeChecker();
  const aliases = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(DECLARATIONS)));
  const found = { values: {}, types: {} };
  for (const alias of aliases) {
    const parts = partsOf(checker, checker.getAliasedSymbol(alias));
    found[alias.name in rawarray ? "values" : "types"][alias.name] = parts.join(" ");
  }
  return found;
}

describe("the exports", () => {
  it("are exactly the promised functions and classes", () => {
    expect(Object.keys(rawarray)).to.have.members(Object.keys(PROMISED.values));
  });

  it("have exactly the promised parameters, options, members and codes", () => {
    expect(declared()).to.deep.equal(PROMISED);
  });

  it("are all in the manual", () => {
    const manual = readFileSync(new URL("../docs/api.md", import.meta.url), "utf8");
    const names = [...Object.keys(rawarray), ...PROMISED.types.ErrorCode.split(" ")];
    expect(names.filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual))).to.deep.equal([]);
  });
});
