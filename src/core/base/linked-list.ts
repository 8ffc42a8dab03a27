export interface Link {
  previous: this | undefined;
  next: this | undefined;
}

/** Items in order of arrival, any of which can leave in constant time. */
export class LinkedList<Item extends Link> {
  first: Item | undefined = undefined;
  last: Item | undefined = undefined;
  size = 0;

  push(item: Item): void {
    item.previous = this.last;
    item.next = undefined;
    if (this.last === undefined) this.first = item;
    else this.last.next = item;
    this.last = item;
    this.size++;
  }

  remove(item: Item): void {
    const { previous, next } = item;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    item.previous = item.next = undefined;
    this.size--;
  }

  moveToEnd(item: Item): void {
    const { previous, next } = item;
    if (next === undefined) return;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    next.previous = previous;
    const last = this.last!;
    item.previous = last;
    item.next = undefined;
    last.next = this.last = item;
  }
}
