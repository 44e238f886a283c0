interface Turn {
  start(): Promise<void>;
  options: TurnOptions;
  next?: Turn;
}

export interface TurnOptions {
  /** It only reads, so it may overlap with others that do. */
  shared?: boolean;
  /** Does what is left of the work at once, for when the process is exiting. */
  finishNow?: () => void;
}

/** Runs calls in the order in which they were made, awaited or not. */
export class Turns {
  readonly #running = new Set<Turn>();
  #isShared = false;
  #first?: Turn;
  #last?: Turn;

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  run<Result>(work: () => Promise<Result>, options: TurnOptions = {}): Promise<Result> {
    return new Promise((resolve, reject) => {
      const turn: Turn = {
        options,
        async start() {
          try {
            resolve(await work());
          } catch (error) {
            reject(error);
          }
        },
      };
      if (this.#first && this.#last) this.#last.next = turn;
      else this.#first = turn;
      this.#last = turn;
      this.#advance();
    });
  }

  /** The `finishNow` of each unfinished call, in order. */
  *unfinished(): Generator<() => void> {
    const turns = [...this.#running];
    for (let turn = this.#first; turn; turn = turn.next) turns.push(turn);
    for (const { options } of turns) if (options.finishNow) yield options.finishNow;
  }

  #advance(): void {
    for (let turn = this.#first; turn; turn = this.#first) {
      const { shared = false } = turn.options;
      if (!this.isIdle && !(shared && this.#isShared)) return;
      this.#first = turn.next;
      this.#isShared = shared;
      this.#running.add(turn);
      void turn.start().then(() => {
        this.#running.delete(turn);
        this.#advance();
      });
    }
  }
}
