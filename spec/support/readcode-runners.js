// Runs read code for many arrays in one process of a language. Each result is printed as "= dims | values".
import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readCode, readCodeLanguages } from "../../dist/ops/readcode.js";

const PYTHON = {
  file: "all.py",
  prelude: `
def show(x):
    flat = x.ravel("K").tolist() if hasattr(x, "shape") else x
    parts = [part for item in flat for part in ((item.real, item.imag) if isinstance(item, complex) else (item,))]
    print("=", *getattr(x, "shape", ()), "|", *parts)`,
  show: (expression) => `show(${expression})`,
};

const RUNNERS = {
  numpy: { ...PYTHON, axes: "same" },
  numpymemmap: { ...PYTHON, axes: "same" },
  python: PYTHON,
  node: {
    file: "all.mjs",
    show: (expression) => `console.log("= |", ${expression}.join(" "));`,
    wrap: (code) => `{\n${code}\n}`,
  },
  matlab: {
    file: "all.m",
    args: ["--norc", "--quiet", "--no-history"],
    axes: "reversed",
    prelude: `1;
function show(x, iscomplex)
  dims = sprintf('%d ', size(x));
  if iscomplex, x = [real(x(:)), imag(x(:))].'; end
  if isfloat(x), style = '%.17g '; elseif intmin(class(x)) < 0, style = '%d '; else, style = '%u '; end
  printf('= %s| %s\\n', dims, sprintf(style, x));
end`,
    show: (expression, isComplex) => `show(${expression}, ${isComplex});`,
  },
  R: {
    file: "all.R",
    axes: "reversed",
    prelude: `options(warn = 2)
show <- function(x) {
  flat <- if (is.complex(x)) rbind(Re(as.vector(x)), Im(as.vector(x))) else as.double(x)
  cat("=", if (is.null(dim(x))) length(x) else dim(x), "|", sprintf("%.17g", flat), "\\n")
}`,
    show: (expression) => `show(${expression})`,
  },
  scilab: {
    file: "all.sce",
    args: ["-nb", "-quit", "-f"],
    axes: "reversed",
    prelude: `funcprot(0);
function show(x, iscomplex)
  dims = strcat(string(size(x)), " ");
  if isempty(x) then mprintf("= |\\n"); return; end
  if iscomplex then x = [real(x(:)), imag(x(:))].'; end
  if type(x) <> 8 then
    words = msprintf("%.17e\\n", x(:));
  elseif modulo(inttype(x), 10) < 8 then
    words = msprintf("%.0f\\n", double(x(:)));
  else
    // Scilab prints through doubles, so 64-bit integers go out as their bytes.
    fd = mopen("words.bin", "wb+"); mput(x, "ulb", fd); mseek(0, fd); bytes = mget(8 * length(x), "uc", fd); mclose(fd);
    words = "0x" + strcat(matrix(msprintf("%02x\\n", bytes(:)), 8, -1), "", "r");
  end
  mprintf("= %s | %s\\n", dims, strcat(words, " "));
endfunction`,
    show: (expression, isComplex) => `show(${expression}, ${Number(isComplex)});`,
  },
  idl: {
    file: "all.pro",
    args: ["-quiet"],
    // In a batch file, .run compiles a program and does not start it.
    atPrompt: true,
    axes: "reversed",
    // Each case is a program of its own, since a ragged one defines a function.
    wrap(code, folder, number) {
      writeFileSync(join(folder, `case${number}.pro`), `${code.replace(/^end\n(?=show)/m, "")}\nend\n`);
      return `.run case${number}.pro`;
    },
    helpers: {
      "show.pro": `pro show, x, iscomplex
  if n_elements(x) eq 0 then begin & print, '= |' & return & endif
  flat = iscomplex ? transpose([[real_part(x[*])], [imaginary(x[*])]]) : x
  isfloat = size(flat, /type) eq 4 or size(flat, /type) eq 5
  words = isfloat ? string(double(flat[*]), format='(e30.17)') : string(flat[*], format='(i0)')
  print, '= ' + strjoin(string(size(x, /dimensions))) + ' | ' + strjoin(words, ' ')
end
`,
    },
    show: (expression, isComplex) => `show, ${expression}, ${Number(isComplex)}`,
    firstSubarray: 0,
    ending: "exit",
  },
};

const withoutLastOnes = (dims) => dims.join(" ").replace(/(^| )1( 1)*$/, "");

function parseValue(word, like) {
  if (typeof like === "bigint")
    return like < 0n && word.startsWith("0x") ? BigInt.asIntN(64, BigInt(word)) : BigInt(word);
  return /inf/i.test(word) ? Number(word.replace(/inf\w*/i, "Infinity")) : Number(word);
}

function compare(line, { shape, values, fortranOrder }, axes, label) {
  const [dims, words] = line
    .slice(1)
    .split("|")
    .map((half) => half.split(/\s+/).filter(Boolean));
  expect(
    words.map((word, at) => parseValue(word, values[at])),
    label,
  ).to.deep.equal(values);
  if (!axes || values.length === 0) return;
  const expected = axes === "reversed" && !fortranOrder ? shape.toReversed() : shape;
  expect(withoutLastOnes(dims), label).to.equal(withoutLastOnes(expected));
}

function execute({ file, args = [], helpers, atPrompt }, program, script, cwd) {
  for (const [name, text] of Object.entries({ ...helpers, [file]: script })) writeFileSync(join(cwd, name), text);
  const options = { cwd, env: { ...process.env, LC_ALL: "C.UTF-8" }, encoding: "utf8", timeout: 120_000 };
  return atPrompt
    ? spawnSync(program, args, { ...options, input: script })
    : spawnSync(program, [...args, file], options);
}

/** Runs and checks every case for which the language is offered, and returns those cases. */
export async function runReadCode(language, program, cases, folder) {
  const runner = RUNNERS[language];
  const { prelude = "", ending = "", show, wrap = (code) => code, axes } = runner;
  const firstSubarray = runner.firstSubarray ?? (axes === "reversed" ? 1 : 0);
  const offered = [];
  const parts = [];
  for (const one of cases) {
    if (!(await readCodeLanguages(one.path)).includes(language)) continue;
    const expressions = one.isRagged ? one.results.map((_, k) => `getsubarray(${k + firstSubarray})`) : ["a"];
    const shows = expressions.map((expression) => show(expression, one.dtype.startsWith("complex")));
    const code = await readCode(one.path, language, offered.length % 2 ? { absolute: true } : { base: folder });
    parts.push(wrap(code + shows.join("\n"), folder, offered.push(one)));
  }
  const { stdout, stderr } = execute(runner, program, [prelude, ...parts, ending, ""].join("\n"), folder);
  const lines = stdout.split("\n").filter((line) => line.startsWith("="));
  const expected = offered.flatMap((one) => one.results.map((result) => [result, `${one.dtype} in ${one.path}`]));
  const complaints = stderr.replace(/^% Compiled.*\n/gm, "").slice(0, 1500);
  expect(lines.length, stdout.slice(-600) + complaints).to.equal(expected.length);
  expected.forEach(([result, label], at) => compare(lines[at], result, axes, label));
  return offered;
}
