/** Keeps values up to a total weight, and forgets first the one that was used longest ago. The newest always stays. */
export class Lru<Key, Value> {
  readonly #held = new Map<Key, Value>();
  #weight = 0;

  constructor(
    private readonly capacity: number,
    private readonly weigh: (value: Value) => number = () => 1,
  ) {}

  get(key: Key): Value | undefined {
    const value = this.#held.get(key);
    if (value !== undefined && this.#held.delete(key)) this.#held.set(key, value);
    return value;
  }

  set(key: Key, value: Value): Value {
    this.delete(key);
    this.#weight += this.weigh(value);
    for (const oldest of this.#held.keys()) {
      if (this.#weight <= this.capacity) break;
      this.delete(oldest);
    }
    this.#held.set(key, value);
    return value;
  }

  delete(key: Key): void {
    const value = this.#held.get(key);
    if (value !== undefined && this.#held.delete(key)) this.#weight -= this.weigh(value);
  }
}
