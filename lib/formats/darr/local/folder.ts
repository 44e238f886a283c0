import { localFolder } from "../../../io/fs/file-source.js";
import type { LocalFolder } from "../../format.js";
import { readLayout } from "../layout.js";
import { deleteDarr, isBeingWritten, listContents } from "./own-files.js";
import { arrayFilesOf } from "../readme.js";
import { canRebuildDescriptions } from "./rebuild.js";
import { repairDarr } from "./repair.js";
import { userFiles } from "./user-files.js";
import { editDarr } from "./edit.js";

export const darrFolder: LocalFolder = {
  edit: editDarr,
  remove: deleteDarr,
  userFiles,
  archive: async (...args) => (await import("../archive-writer.js")).archiveDarr(...args),
  otherFiles: async (path) => (await listContents(path)).foreign,
  isBeingWritten,
  canRepair: canRebuildDescriptions,
  async repair(path, options) {
    const { length, lengthBefore, actions } = await repairDarr(path, options);
    return { lossy: length < lengthBefore, actions };
  },
  arrayFiles: async (path, spelled, options) => arrayFilesOf(await readLayout(localFolder(path), options), spelled),
};
