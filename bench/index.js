import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { printTargets } from "./report.js";

const IN_MEMORY = ["images", "kinds", "varints", "decimals", "bundle"];
const ON_DISK = readdirSync(new URL("suites", import.meta.url))
  .map((file) => basename(file, ".js"))
  .filter((name) => !IN_MEMORY.includes(name));

const HELP = `Usage: npm run bench -- [FOLDER] [flags]

FOLDER holds images in any format that rawarray reads. Without it, the images are generated. Native peers run if they
are installed; otherwise their sizes come from the folder's peers.json, if it has one.

  --instruments FOLDER
                 Also measures arrays of any kind, against Blosc zstd and each one's best peer.
  --suite NAMES  Which suites to run, with commas between, or "disk" or "all".
                 By default: ${IN_MEMORY.join(", ")}
                 On disk:    ${ON_DISK.join(", ")}
  --scale F      Multiplies the sizes in the suites on disk: 0.01 is a quick check. At 1, they need 15 GB free.
  --scratch DIR  Where their files go. The default is the system's temporary folder.
  --planes FILE  The grey image or stack whose shifted copies the suite "jobs" works on. By default it is generated.
  --cjxl         Also runs JPEG XL at effort 9 on the images, which takes minutes.
  --plot FILE    Writes the images' ratio against speed as SVG.`;

function parseCall() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      suite: { type: "string", default: IN_MEMORY.join() },
      scale: { type: "string", default: "1" },
      scratch: { type: "string", default: tmpdir() },
      planes: { type: "string" },
      instruments: { type: "string" },
      cjxl: { type: "boolean" },
      plot: { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  const groups = { all: [...IN_MEMORY, ...ON_DISK], disk: ON_DISK };
  const suites = values.suite.split(",").flatMap((name) => groups[name] ?? name);
  const unknown = suites.find((name) => !groups.all.includes(name));
  if (unknown !== undefined) throw new Error(`There is no suite "${unknown}".`);
  if (!(values.scale > 0)) throw new Error("--scale needs a number above 0.");
  if (positionals.length > 1) throw new Error("Give at most one folder.");
  // npm runs scripts in the package's folder, and paths are meant from where it was called.
  const [folder, plot, scratch, planes] = [positionals[0], values.plot, values.scratch, values.planes].map(
    (path) => path && resolve(process.env.INIT_CWD ?? ".", path),
  );
  const instruments = values.instruments && resolve(process.env.INIT_CWD ?? ".", values.instruments);
  return { ...values, instruments, suites, scale: Number(values.scale), folder, plot, scratch, planes };
}

async function runSuites(call) {
  console.log(`# rawarray benchmark\n\n${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.version}.`);
  if (call.scale !== 1) console.log(`Sizes on disk are scaled by ${call.scale}; the targets are set for full size.`);
  for (const name of call.suites) {
    const { default: run } = await import(`./suites/${name}.js`);
    const scratch = mkdtempSync(join(call.scratch, "rawarray-bench-"));
    try {
      await run({ ...call, pathOf: (...names) => join(scratch, ...names) });
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }
  printTargets();
}

let call;
try {
  call = parseCall();
} catch (error) {
  console.error(`${error.message}\n\n${HELP}`);
  process.exit(2);
}
if (call.help) console.log(HELP);
else await runSuites(call);
