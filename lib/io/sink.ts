/** Where a writer's bytes go. A buffer may be reused once its call has settled. */
export interface ByteSink {
  /** The path, for messages. */
  readonly name: string;
  /** Bytes appended so far. */
  readonly length: number;
  /** Of a new local file, where any thread can read what has been appended. */
  readonly path?: string | Uint8Array;
  append(bytes: Uint8Array): Promise<void>;
  /** Replaces bytes already appended, for a header that is known only at the end. A pipe has none. */
  patch?(bytes: Uint8Array, position: number): Promise<void>;
}
