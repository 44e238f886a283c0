import { localFolder } from "../../io/fs/file-source.js";
import type { LocalFolder } from "../format.js";
import { readLayout } from "./layout.js";
import { listContents } from "./own-files.js";
import { arrayFilesOf } from "./readme.js";
import { repairDarr } from "./repair.js";

export const darrFolder: LocalFolder = {
  otherFiles: async (path) => (await listContents(path)).foreign,
  async repair(path, options) {
    const { length, lengthBefore, actions } = await repairDarr(path, options);
    return { lossy: length < lengthBefore, actions };
  },
  arrayFiles: async (path, spelled, options) => arrayFilesOf(await readLayout(localFolder(path), options), spelled),
};
