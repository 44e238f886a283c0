#!/usr/bin/env node
import { main } from "./main.js";

// Until the work says otherwise it has failed, so that nothing left unfinished can pass for success.
process.exitCode = 1;
void main(process.argv.slice(2)).then((code) => (process.exitCode = code));
