// A preload: the process dies at the change to the file system that KILL_AT numbers, or else prints how many it made.
import { writeSync } from "node:fs";
import { interceptChanges } from "./faults.js";

let count = 0;
interceptChanges(() => (count++ === Number(process.env.KILL_AT) ? "kill" : undefined));
process.on("exit", () => writeSync(1, `changes ${count}\n`));
