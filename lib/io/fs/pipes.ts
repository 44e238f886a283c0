// "-" as standard input and output. Only the command line turns this on: to a program, "-" is a file like any other.
export const PIPE = "-";

export const pipes = {
  areOn: false,
  /** Of standard output. */
  bytesWritten: 0,
  /** Nobody reads standard output any more. */
  isClosed: false,
  /** Set once standard input is read, which would otherwise keep the process alive. */
  closeInput: undefined as (() => unknown) | undefined,
};

export const isPipe = (path: unknown): boolean => pipes.areOn && path === PIPE;
