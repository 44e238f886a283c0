const SYSTEM_NAMES = /^(thumbs\.db|ehthumbs\.db|desktop\.ini|__macosx|@eadir|icon\r|\$recycle\.bin)$/i;

/** Whether a file is one that operating systems leave about. Hidden files, such as .DS_Store and ._*, all are. */
export function isLitter(name: string): boolean {
  return (name.startsWith(".") && name !== "." && name !== "..") || SYSTEM_NAMES.test(name);
}
