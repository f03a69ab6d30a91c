/** Faults, newest first. The list is replaced on change, so a fault may remove itself while it runs. */
export class Stack<T> {
  items: readonly T[] = [];

  /** Puts `item` in front of the others. Returns a function that removes it. */
  push(item: T): () => void {
    this.items = [item, ...this.items];
    return () => {
      this.items = this.items.filter((other) => other !== item);
    };
  }

  clear(): void {
    this.items = [];
  }
}
