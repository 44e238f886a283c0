import { bareFile, removeWithLock } from "../../../edit/bare-file.js";
import type { LocalArray } from "../../../edit/local.js";
import { lockBeside } from "../../../io/fs/lock.js";
import { exists } from "../../../io/fs/durable/atomic.js";

export const raFile: LocalArray = {
  obstacle(opened) {
    const { details, header, indices, sections, member } = opened;
    if (!details.compressed && !details.container) return bareFile.obstacle(opened);
    const what = `compressed (${details.codec})`;
    if (!details.container || indices || header.shape.length === 0) return { what };
    if (details.container === 1) {
      return {
        what: `${what} in container version 1`,
        wayOut: 'to make it one that can grow, run "rawarray pack FILE --force"',
      };
    }
    // Its owner may have deleted the originals.
    if (!sections?.length && member === undefined) return undefined;
    const wayOut = `for a copy of its values that can grow, run "rawarray pack IN -o OUT.ra --values-only --codec ${details.codec}"`;
    return { what: `${what} and an archive of more than this array`, wayOut };
  },
  async edit(opened, path, options) {
    if (opened.bare) return bareFile.edit(opened, path, options);
    return (await import("./packed-editor.js")).editPacked(opened, path, options);
  },
  remove: async (path) => ((await exists(lockBeside(path))) ? removeWithLock(path) : bareFile.remove(path)),
};
