import { afterText, Buckets, putText, textWidth } from './buckets.js';
import { copyKey, KEY } from './keys.js';

/** Where the text of a record starts. */
export const TEXT = KEY + 1;

/** Records of a key, a word and a text, bucketed by the key. */
export class TextRecords extends Buckets {
  private record = new Int32Array(64);

  add(keys: Int32Array, at: number, word: number, text: string, bucket = this.bucketOf(keys[at])): void {
    const width = TEXT + textWidth(text);
    if (this.record.length < width) this.record = new Int32Array(width * 2);
    copyKey(keys, at, this.record, 0);
    this.record[KEY] = word;
    putText(this.record, TEXT, text);
    this.append(bucket, this.record.subarray(0, width));
  }
}

/** Where each of some such records starts. */
export function startsOf(records: Int32Array): number[] {
  const starts: number[] = [];
  for (let at = 0; at < records.length; at = afterText(records, at + TEXT)) starts.push(at);
  return starts;
}
