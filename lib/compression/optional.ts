import { RawArrayError } from "../array/errors.js";

const started = new Map<string, Promise<unknown>>();

async function importPackage<Module>(specifier: string, what: string): Promise<Module> {
  try {
    // The name is a variable, so that bundlers neither look for the package nor take it in.
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ specifier)) as Module;
  } catch (cause) {
    const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier) as RegExpExecArray;
    const wayOut = `install it beside rawarray: npm install ${name} (with -g if rawarray was installed so)`;
    throw new RawArrayError("UNSUPPORTED", `holds ${what} data, which needs the package ${name}; ${wayOut}`, { cause });
  }
}

/** Loads and starts, once, a package that may be missing. `what` names the data that needs it. */
export function loadPackage<Module, Started>(
  specifier: string,
  what: string,
  start: (module: Module) => Started | Promise<Started>,
): Promise<Started> {
  if (!started.has(specifier)) {
    const loading = importPackage<Module>(specifier, what).then(start);
    started.set(specifier, loading);
    loading.catch(() => forgetPackage(specifier));
  }
  return started.get(specifier) as Promise<Started>;
}

/** The next use starts it anew, as WebAssembly needs after it has failed halfway. */
export function forgetPackage(specifier: string): void {
  started.delete(specifier);
}
