const SYSTEM_NAMES = /^(thumbs\.db|ehthumbs\.db|desktop\.ini|__macosx|@eadir|icon\r|\$recycle\.bin)$/i;

/** Whether a file is one that operating systems leave about. Hidden files, such as .DS_Store and ._*, all are. */
export function isLitter(name: string): boolean {
  return (name.startsWith(".") && name !== "." && name !== "..") || SYSTEM_NAMES.test(name);
}

/** Whether a file holds only a file manager's settings or thumbnails, so that it can go when its folder does. */
export function isFileManagerNote(name: string): boolean {
  return /^(\.ds_store|\._.+|(eh)?thumbs\.db|desktop\.ini|@eadir|icon\r)$/i.test(name);
}
