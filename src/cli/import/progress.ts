/** How far an import has come, in bytes of its files. Only what the server has taken counts. */
export class Progress {
  /** The bytes of the files that are finished, and those that have been read of the current one. */
  #finished = 0;
  #read = 0;
  #takenShare: () => number = () => 0;
  #done = 0;

  /** It never goes back. */
  get doneBytes(): number {
    this.#done = Math.max(this.#done, this.#finished + this.#read * this.#takenShare());
    return this.#done;
  }

  beginFile(): void {
    this.#finished += this.#read;
    this.#read = 0;
    this.#takenShare = () => 0;
  }

  noteRead(bytes: number): void {
    this.#read += bytes;
  }

  /** `takenShare` says how much of what has been read of the file is settled, from 0 to 1. */
  follow(takenShare: () => number): void {
    this.#takenShare = takenShare;
  }
}
