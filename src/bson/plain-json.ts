import { writeJsonNumber } from './ejson.js';
import { T } from './read.js';
import { BsonWriter } from './write.js';

const MAX_DEPTH = 20;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const OBJECT_ID = /^\{ *"\$oid" *: *"([0-9a-fA-F]{24})" *\}$/;
/** Returned in place of a BSON type if the text is not plain JSON. */
const UNSURE = 0;

/**
 * Copies plain JSON straight into BSON. It leaves all else to the full parser: escapes, the shell's syntax, errors, and
 * every wrapper of Extended JSON but `$oid`.
 */
export class PlainJsonReader {
  private readonly out = new BsonWriter();
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;

  /** Takes valid UTF-8. Returns undefined if it is not one plain object. */
  document(bytes: Buffer): Buffer | undefined {
    this.bytes = bytes;
    this.at = this.out.length = 0;
    const isWhole = this.value(0) === T.document && this.at === bytes.length;
    return isWhole ? Buffer.from(this.out.written()) : undefined;
  }

  /** The next byte that is not white space. */
  private next(): number {
    const { bytes } = this;
    for (; this.at < bytes.length; this.at++) {
      const byte = bytes[this.at];
      if (byte !== 32 && byte !== 10 && byte !== 13 && byte !== 9) return byte;
    }
    return 0;
  }

  private value(depth: number): number {
    const { out } = this;
    const first = this.next();
    if (first === 0x7b || first === 0x5b) return depth < MAX_DEPTH ? this.container(first === 0x5b, depth) : UNSURE;
    if (first !== 0x22) return this.word();
    const start = out.open();
    if (!this.text()) return UNSURE;
    out.view.setInt32(start, out.length - start - 4, true);
    return T.string;
  }

  private container(isArray: boolean, depth: number): number {
    const { out, bytes } = this;
    const opener = this.at++;
    const closer = isArray ? 0x5d : 0x7d;
    if (!isArray && this.next() === 0x22 && bytes[this.at + 1] === 0x24) return this.objectId(opener);
    const start = out.open();
    for (let index = 0; this.next() !== closer; index++) {
      if (index > 0 && bytes[this.at++] !== 0x2c) return UNSURE;
      const element = out.length;
      if (isArray) out.key(index);
      else {
        out.byte(0);
        if (this.next() !== 0x22 || !this.text() || this.next() !== 0x3a) return UNSURE;
        this.at++;
      }
      const type = this.value(depth + 1);
      if (type === UNSURE) return UNSURE;
      out.setType(element, type);
    }
    this.at++;
    out.close(start);
    return isArray ? T.array : T.document;
  }

  /** Copies what stands between quotes, and ends it with a zero. */
  private text(): boolean {
    const { out, bytes } = this;
    const end = bytes.length;
    out.reserve(end - this.at);
    const target = out.bytes;
    for (let at = this.at + 1, to = out.length; at < end; at++, to++) {
      const byte = bytes[at];
      if (byte === 0x22) {
        target[to] = 0;
        out.length = to + 1;
        this.at = at + 1;
        return true;
      }
      if (byte < 0x20 || byte === 0x5c) break;
      target[to] = byte;
    }
    return false;
  }

  private word(): number {
    const { out, bytes, at: start } = this;
    for (let byte; (byte = bytes[this.at]) > 32 && byte !== 0x2c && byte !== 0x5d && byte !== 0x7d;) this.at++;
    const word = bytes.toString('latin1', start, this.at);
    if (NUMBER.test(word)) return writeJsonNumber(out, word);
    if (word === 'true' || word === 'false') return out.boolean(word === 'true');
    return word === 'null' ? T.null : UNSURE;
  }

  private objectId(opener: number): number {
    this.at = this.bytes.indexOf(0x7d, opener) + 1;
    const hex = OBJECT_ID.exec(this.bytes.toString('latin1', opener, this.at))?.[1];
    return hex ? this.out.objectId(hex) : UNSURE;
  }
}
