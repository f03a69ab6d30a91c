const NAME_BYTES = 64;

/** Which case is running, in shared memory: a thread that hangs sends no messages. */
export class Progress {
  #numbers;
  #name;

  constructor(shared = new SharedArrayBuffer(8 + NAME_BYTES)) {
    this.shared = shared;
    this.#numbers = new Uint32Array(shared, 0, 2);
    this.#name = Buffer.from(shared, 8);
  }

  begin(name, index) {
    this.#name.fill(0).write(name);
    Atomics.store(this.#numbers, 1, index);
    Atomics.add(this.#numbers, 0, 1);
  }

  /** Moves whenever a case begins. */
  get beats() {
    return Atomics.load(this.#numbers, 0);
  }

  get current() {
    return { name: this.#name.toString().replaceAll('\0', ''), index: Atomics.load(this.#numbers, 1) };
  }
}
