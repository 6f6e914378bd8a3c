import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { messageOf, MjldError } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { LIMITS, MB } from '../../base/limits.js';
import { tooManyEntries } from '../folder.js';
import type { Chunks } from '../input.js';
import { bunzip2 } from './bzip2.js';
import { inflate } from './deflate.js';
import { damaged, ENDS_EARLY, namingFile, PackingFault } from './faults.js';
import { unxz } from './xz.js';
import { unzstd } from './zstd.js';

/* The library reads the directory of a zip. The contents are unpacked here, since it checks no checksum. */

export interface Seekable {
  size: number;
  /** Gives fewer bytes only at the end. */
  read(offset: number, length: number): Promise<Buffer>;
}

export interface ZipMember {
  /** For sorting and for messages. It is never a path. */
  name: string;
  open(): Chunks;
}

const METHODS: Record<number, ((chunks: Chunks) => Chunks) | undefined> = {
  0: (stored) => stored,
  8: inflate,
  12: bunzip2,
  93: unzstd,
  95: unxz,
};
const DIRECTORY_MARK = 'PK\x01\x02';
const END_MARK = 'PK\x05\x06';
/** The record that ends a zip. Its last two bytes give the length of a comment, which follows it. */
const END_RECORD_BYTES = 22;
const LONGEST_END = END_RECORD_BYTES + 0xffff;

/** The size without the zeros that bsdtar adds when it writes to a pipe. The end record itself may end in zeros. */
async function unpaddedSize(bytes: Seekable): Promise<number> {
  let dataEnd = bytes.size;
  for (let last = -1; last < 0 && dataEnd > 0;) {
    const start = Math.max(0, dataEnd - LONGEST_END);
    last = (await bytes.read(start, dataEnd - start)).findLastIndex((byte) => byte !== 0);
    dataEnd = start + last + 1;
  }
  const start = Math.max(0, dataEnd - LONGEST_END);
  const tail = await bytes.read(start, Math.min(bytes.size, dataEnd + END_RECORD_BYTES) - start);
  const record = tail.lastIndexOf(END_MARK, -END_RECORD_BYTES, 'latin1');
  if (record < 0) return bytes.size;
  const end = start + record + END_RECORD_BYTES + tail.readUInt16LE(record + END_RECORD_BYTES - 2);
  return end >= dataEnd ? Math.min(end, bytes.size) : bytes.size;
}

async function openZip(bytes: Seekable): Promise<ZipFile> {
  const yauzl = libraries.yauzl();
  class Reader extends yauzl.RandomAccessReader {
    override read(
      target: Buffer,
      at: number,
      length: number,
      offset: number,
      done: (error: Error | null) => void,
    ): void {
      bytes
        .read(offset, length)
        .then((part) => done(part.copy(target, at) < length ? new Error(ENDS_EARLY) : null), done);
    }
  }
  // Names stay bytes, or the library would refuse those that are unsafe as paths.
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false };
  return yauzl.fromRandomAccessReaderPromise(new Reader(), await unpaddedSize(bytes), options);
}

function memberName({ generalPurposeBitFlag: flags, fileNameRaw: raw, extraFields }: Entry): string {
  // Many programs write UTF-8 without saying so.
  const name = isUtf8(raw) ? raw.toString() : libraries.yauzl().getFileNameLowLevel(flags, raw, extraFields, false);
  return name.replaceAll('\\', '/').replace(/\p{Cc}/gu, '\ufffd');
}

type Stated = Pick<Entry, 'compressionMethod' | 'compressedSize' | 'uncompressedSize' | 'crc32'> & {
  start: number;
  isEncrypted: boolean;
};

async function* contentOf(bytes: Seekable, stated: Stated, file: string): AsyncGenerator<Buffer> {
  async function* packed(): AsyncGenerator<Buffer> {
    const end = stated.start + stated.compressedSize;
    for (let at = stated.start; at < end; at += MB) yield bytes.read(at, Math.min(MB, end - at));
  }
  try {
    const decode = METHODS[stated.compressionMethod];
    if (stated.isEncrypted) throw new PackingFault('it is encrypted. Unpack it first.');
    if (!decode)
      throw new PackingFault(`mjld does not read zip's method ${stated.compressionMethod}. Unpack it first.`);
    let [size, checksum] = [0, 0];
    for await (const chunk of decode(packed())) {
      if ((size += chunk.length) > stated.uncompressedSize) break;
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (size !== stated.uncompressedSize || checksum !== stated.crc32) throw damaged('zip', 'it fails its check');
  } catch (error) {
    throw namingFile(error, file);
  }
}

/** The files of a zip. Damage to the directory could hide a file, so it is checked against the local headers. */
export async function listZip(bytes: Seekable, file: string): Promise<ZipMember[]> {
  try {
    const zip = await openZip(bytes);
    if (zip.entryCount > LIMITS.archiveEntries) throw tooManyEntries(file);
    const members: ZipMember[] = [];
    const spans: [start: number, end: number][] = [];
    for await (const entry of zip.eachEntry()) {
      const { fileName, fileDataStart: start } = await zip.readLocalFileHeaderPromise(entry);
      const name = memberName(entry);
      const [local, central] = [fileName, entry.fileNameRaw].map((raw) => raw.toString('latin1').replaceAll('\\', '/'));
      if (local !== central) throw new Error(`${name} has two names`);
      const { compressionMethod, compressedSize, uncompressedSize, crc32 } = entry;
      const isEncrypted = entry.isEncrypted();
      const stated = { compressionMethod, compressedSize, uncompressedSize, crc32, start, isEncrypted };
      spans.push([entry.relativeOffsetOfLocalHeader, start + compressedSize]);
      if (!name.endsWith('/')) members.push({ name, open: () => contentOf(bytes, stated, `${file}/${name}`) });
    }
    if ((await bytes.read(Number(zip.readEntryCursor), 4)).toString('latin1') === DIRECTORY_MARK)
      throw new Error('it has more files than it states');
    spans.sort(([a], [b]) => a - b);
    if (spans.some(([start], index) => index > 0 && start < spans[index - 1][1])) throw new Error('its files overlap');
    return members;
  } catch (error) {
    if (error instanceof MjldError || (error instanceof Error && error.name === 'AbortError')) throw error;
    throw namingFile(damaged('zip', messageOf(error).replace(/\.( .*)?$/s, '')), file);
  }
}
