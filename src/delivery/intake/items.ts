// Reads what a caller has given. Any read of it may throw, which must spoil only one item.

import { isBytes } from "../../base/kinds.ts";
import { Refusal } from "../../base/refusal.ts";

/** Stands for an element of an array that threw when it was read. */
class Unreadable {
  readonly error: unknown;

  constructor(error: unknown) {
    this.error = error;
  }
}

/** The items of a chunk, which is an item or an array of them, in a new array. It never throws. */
export function itemsOf(chunk: unknown): unknown[] {
  try {
    return Array.isArray(chunk) ? elementsOf(chunk) : [chunk];
  } catch (error) {
    return [new Unreadable(error)];
  }
}

/** Throws the reason for an item that is lost already. */
export function checkItem(item: unknown): void {
  if (item instanceof Unreadable) throw item.error;
  if (isBytes(item) && item.length === 0 && isTransferred(item)) {
    throw new Refusal("its buffer has been transferred, and is empty now. Give a copy");
  }
}

/** `item` as its caller knows it. */
export function asGiven(item: unknown): unknown {
  try {
    return item instanceof Unreadable ? undefined : item;
  } catch {
    return item;
  }
}

function elementsOf(array: readonly unknown[]): unknown[] {
  const items = new Array(array.length);
  for (let index = 0; index < items.length; index++) {
    try {
      items[index] = array[index];
    } catch (error) {
      items[index] = new Unreadable(error);
    }
  }
  return items;
}

function isTransferred({ buffer }: Uint8Array): boolean {
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}
