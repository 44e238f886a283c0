const BUSY_MILLISECONDS = 25;

let lastPause = 0;

/** Lets the event loop run now and then during long work, so that an abort signal or Ctrl-C is heard. */
export async function pauseIfBusy(): Promise<void> {
  // `performance` is loaded on first use, which would slow the start of a command. This clock can be set back.
  if (Math.abs(Date.now() - lastPause) < BUSY_MILLISECONDS) return;
  await new Promise((resume) => (typeof setImmediate === "function" ? setImmediate(resume) : setTimeout(resume)));
  lastPause = Date.now();
}
