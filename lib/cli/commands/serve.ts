import { once } from "node:events";
import { serve } from "../../serve/serve.js";
import { defineCommand } from "../command.js";
import { inputOptions, SOURCE_FLAGS, THREADS_FLAG } from "../common-flags.js";
import { wholeNumber } from "../flag-values.js";

export default defineCommand({
  arguments: ["ARCHIVE"],
  description: `Lets other programs on this machine open an RA file or a tree's archive without unpacking it. It serves the originals by HTTP and WebDAV, the arrays as OME-Zarr, and a page to browse them. It changes nothing, and runs until you press Ctrl-C.`,
  examples: [
    "rawarray serve archive",
    "rawarray serve stack.ra --port 8000 --json",
    "rawarray serve archive --allow-origin https://example.org",
  ],
  flags: {
    port: { value: "N", parse: wholeNumber(0), help: "The port to listen on. By default, or with 0, any free one." },
    "allow-origin": {
      value: "ORIGIN",
      repeats: true,
      help: "Let web pages of this origin read the archive, once they have its address. Repeatable.",
    },
    json: { help: "Print the address as JSON." },
    ...THREADS_FLAG,
    ...SOURCE_FLAGS,
  },
  async run([archive], flags, terminal) {
    const { signal, onWarning, limits, threads, headers, retries } = inputOptions(flags, terminal);
    const { port, "allow-origin": allowOrigin } = flags;
    const { url, close } = await serve(archive, {
      signal,
      onWarning,
      limits,
      threads,
      headers,
      retries,
      port,
      allowOrigin,
    });
    if (flags.json) terminal.printJson({ url });
    else {
      terminal.print(
        `Browse     ${url}`,
        `Originals  ${url}files/`,
        "Whoever has this address on this machine can read the archive. Press Ctrl-C to stop.",
      );
    }
    if (!signal.aborted) await once(signal, "abort");
    await close();
    return 0;
  },
});
