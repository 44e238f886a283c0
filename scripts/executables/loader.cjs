// What an executable runs first. The command's files and its packages are assets, which are loaded from memory when
// they are needed, as they would be from a disk. They all seem to lie in one folder that does not exist.

/** A worker thread is started with the text of this function, so it must use nothing from around it. */
function runAsset(entry) {
  const builtin = process.getBuiltinModule;
  const { getAsset } = builtin("node:sea");
  const path = builtin("node:path");
  const FOLDER_NAME = "inside-rawarray";
  const FOLDER = path.join(process.platform === "win32" ? "C:\\" : "/", FOLDER_NAME);
  const modules = new Map();

  const assetAt = (file) => (String(file).includes(FOLDER_NAME) ? path.basename(String(file)) : undefined);

  function workerClass({ Worker }) {
    return class extends Worker {
      constructor(script, options) {
        if (options?.eval) super(script, options);
        else super(`(${runAsset})(${JSON.stringify(assetAt(script))})`, { ...options, eval: true });
      }
    };
  }

  /** Packages read their WebAssembly from a file beside them. */
  function readingAssets(fs) {
    return (file, ...rest) => (assetAt(file) ? Buffer.from(getAsset(assetAt(file))) : fs.readFileSync(file, ...rest));
  }

  function builtinFor(specifier, isForPackage) {
    const real = builtin(specifier);
    const name = specifier.replace("node:", "");
    if (name === "module") return { ...real, createRequire: () => requireFor(isForPackage) };
    if (name === "worker_threads") return { ...real, Worker: workerClass(real) };
    if (name === "fs" && isForPackage) return { ...real, readFileSync: readingAssets(real) };
    return real;
  }

  function load(name, isPackage) {
    if (name.endsWith(".json")) return JSON.parse(getAsset(name, "utf8"));
    if (!modules.has(name)) {
      const filename = path.join(FOLDER, path.basename(name));
      const parameters = ["exports", "require", "module", "__filename", "__dirname"];
      const run = builtin("node:vm").compileFunction(getAsset(name, "utf8"), parameters, { filename });
      const module = { exports: {} };
      modules.set(name, module);
      run.call(module.exports, module.exports, requireFor(isPackage), module, filename, FOLDER);
    }
    return modules.get(name).exports;
  }

  function requireFor(isPackage) {
    return (specifier) => {
      if (specifier.startsWith(".")) return load(path.basename(specifier), isPackage);
      return builtinFor(specifier, isPackage) ?? load(specifier, true);
    };
  }

  load(entry, false);
}

if (/^--licen[cs]es$/.test(process.argv[2])) console.log("%s", require("node:sea").getAsset("LICENCES.txt", "utf8"));
else runAsset("rawarray.cjs");
