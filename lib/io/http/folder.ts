import { RawArrayError } from "../../array/errors.js";
import { HttpStatus } from "./failures.js";
import { displayName } from "./request.js";
import { type HttpSourceOptions, openHttpSource } from "./source.js";
import type { ByteSource, Folder, Location } from "../source.js";

/** A server has no list of its folders, and the only kind that can be read without one holds this file. */
const FOLDER_MARK = "arraydescription.json";
const FORBIDDEN = 403;

/** The query stays, since one signature often covers a whole folder. */
function urlWithin(folder: URL, path: string): URL {
  const url = new URL(folder);
  url.pathname = `${folder.pathname.replace(/\/$/, "")}/${path.split("/").map(encodeURIComponent).join("/")}`;
  return url;
}

function isForbidden(error: unknown): boolean {
  return error instanceof RawArrayError && error.cause instanceof HttpStatus && error.cause.status === FORBIDDEN;
}

/** For a missing file, object stores often answer "forbidden", and some sites their front page. */
export function meansNoFile(error: unknown): boolean {
  const code = error instanceof RawArrayError && error.code;
  return code === "NOT_FOUND" || code === "UNKNOWN_FORMAT" || isForbidden(error);
}

/** The files under a URL, which is not asked for anything yet. */
export function httpFolder(url: URL, options: HttpSourceOptions): Folder {
  const name = displayName(url).replace(/\/$/, "");
  async function open(path: string): Promise<ByteSource | undefined> {
    try {
      return await openHttpSource(urlWithin(url, path), options);
    } catch (error) {
      if (!meansNoFile(error)) throw error;
      if (isForbidden(error)) options.onWarning?.(`${name}: ${path} is forbidden, and is taken to be absent`);
      return undefined;
    }
  }
  return { name, open };
}

async function openHttpFolder(url: URL, options: HttpSourceOptions): Promise<Location> {
  const fetched = [await openHttpSource(urlWithin(url, FOLDER_MARK), options)];
  const { name, open } = httpFolder(url, options);
  return {
    kind: "folder",
    folder: { name, open: async (path) => (path === FOLDER_MARK && fetched.pop()) || open(path) },
  };
}

/** The file or darr folder at a URL. The likelier of the two is tried first, and gives the error if neither is there. */
export async function locateUrl(url: URL, options: HttpSourceOptions): Promise<Location> {
  const asFile = async (): Promise<Location> => ({ kind: "file", source: await openHttpSource(url, options) });
  const asFolder = (): Promise<Location> => openHttpFolder(url, options);
  const [first, second] = /(\/|\.darr)$/i.test(url.pathname) ? [asFolder, asFile] : [asFile, asFolder];
  try {
    return await first();
  } catch (error) {
    if (!meansNoFile(error)) throw error;
    return second().catch((other: unknown) => {
      throw meansNoFile(other) ? error : other;
    });
  }
}
