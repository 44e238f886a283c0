import { execFileSync } from "node:child_process";

const SCRIPT = `
import json, sys, numpy as np
np.seterr(all="ignore")
def run(expression, dtype, data):
    return eval(expression, {"np": np, "a": np.frombuffer(bytes.fromhex(data), dtype)}).tobytes().hex()
json.dump([run(*case) for case in json.load(sys.stdin)], sys.stdout)
`;

export const hexOf = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("hex");

/** For each [expression, dtype, data], the bytes in hex of what NumPy makes of the expression, with data as `a`. */
export function numpyEval(python, cases) {
  const input = JSON.stringify(cases.map(([expression, dtype, data]) => [expression, dtype, hexOf(data)]));
  return JSON.parse(execFileSync(python, ["-W", "ignore", "-c", SCRIPT], { input, maxBuffer: 2 ** 26 }));
}
