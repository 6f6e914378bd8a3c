import { asBuffer, type ByteWriter } from '../base/bytes.js';
import { afterKey, int32At } from './read.js';

/** Documents as plain data, for another thread. */
export interface DocumentParts {
  bytes: Uint8Array<ArrayBuffer>;
  starts: number[];
}

/** Documents that lie in one buffer. A view of each is made only when asked for, so that none outlives its use. */
export class Documents implements Iterable<Buffer> {
  private constructor(
    private readonly bytes: Buffer,
    private readonly starts: number[],
  ) {}

  static of(documents: Buffer[]): Documents {
    let at = 0;
    return new Documents(
      Buffer.concat(documents),
      documents.map(({ length }) => (at += length) - length),
    );
  }

  /** The items of a BSON array of documents. */
  static inArray(array: Buffer): Documents {
    const starts: number[] = [];
    for (let at = 4; array[at] !== 0; at += int32At(array, at)) starts.push((at = afterKey(array, at + 1)));
    return new Documents(array, starts);
  }

  static fromParts({ bytes, starts }: DocumentParts): Documents {
    return new Documents(asBuffer(bytes), starts);
  }

  /** The bytes are a copy, so they can be transferred. */
  toParts(): DocumentParts {
    return { bytes: new Uint8Array(this.bytes), starts: this.starts };
  }

  get length(): number {
    return this.starts.length;
  }

  /** About how many bytes they take. */
  get size(): number {
    return this.bytes.length;
  }

  /** A negative index counts from the end. */
  at(index: number): Buffer {
    const start = this.starts[index < 0 ? this.length + index : index];
    return this.bytes.subarray(start, start + int32At(this.bytes, start));
  }

  /**
   * Appends documents from `first` on, until none is left or `out` holds `size` bytes, and returns the next index. It
   * copies them in one go and then removes the gaps between them, which is quicker than making a view of each.
   */
  appendTo(out: ByteWriter, first: number, size: number): number {
    const { bytes, starts } = this;
    let next = first;
    let end = starts[first];
    for (let total = out.length; next < starts.length && total < size; next++) {
      const length = int32At(bytes, starts[next]);
      total += length;
      end = starts[next] + length;
    }
    let at = out.length;
    const shift = at - starts[first];
    out.copy(bytes, starts[first], end);
    for (let index = first; index < next; index++) {
      const start = starts[index] + shift;
      const length = int32At(bytes, starts[index]);
      if (start !== at) out.bytes.copyWithin(at, start, start + length);
      at += length;
    }
    out.length = at;
    return next;
  }

  slice(start: number, end?: number): Documents {
    return new Documents(this.bytes, this.starts.slice(start, end));
  }

  *[Symbol.iterator](): Generator<Buffer> {
    for (let index = 0; index < this.starts.length; index++) yield this.at(index);
  }
}
