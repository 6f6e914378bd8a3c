import { DataError } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { closeChunks, peek, type Chunks } from '../input.js';
import { bunzip2 } from './bzip2.js';
import { gunzip } from './deflate.js';
import { damaged, namingFile } from './faults.js';
import { unxz } from './xz.js';
import { unzstd } from './zstd.js';

/* Packing is known by a file's first bytes rather than its name. */

interface Packing {
  name: string;
  extension: RegExp;
  /** The bytes that every such file starts with, or nearly every. */
  magic: string;
  /** A stricter or wider test than `magic`. */
  starts?: RegExp;
  decode?: (chunks: Chunks) => Chunks;
}

const ZIP: Packing = { name: 'zip', extension: /\.zip$/i, magic: 'PK\x03\x04' };
const STREAMS: Packing[] = [
  { name: 'gzip', extension: /\.gz$/i, magic: '\x1f\x8b\x08', decode: gunzip },
  // A text can start with these three letters, so more are needed to be sure.
  { name: 'bzip2', extension: /\.bz(ip)?2$/i, magic: 'BZh', starts: /^BZh[1-9](1AY&SY|.rE8P)/s, decode: bunzip2 },
  { name: 'xz', extension: /\.xz$/i, magic: '\xfd7zXZ\0', decode: unxz },
  // pzstd starts with a frame that is to be skipped.
  { name: 'zstd', extension: /\.zstd?$/i, magic: '(\xb5/\xfd', starts: /^(\(\xb5\/\xfd|[P-_]\*M\x18)/, decode: unzstd },
];
export const MAGIC_BYTES = 10;

function isPackedWith({ magic, starts }: Packing, head: Buffer): boolean {
  const start = head.toString('latin1', 0, MAGIC_BYTES);
  return starts ? starts.test(start) : start.startsWith(magic);
}

/** An empty zip starts with its end record, and one that was meant to be split starts with a mark that says so. */
export function isZip(head: Buffer): boolean {
  return isPackedWith(ZIP, head) || ['PK\x05\x06', 'PK\x07\x08'].includes(head.toString('latin1', 0, 4));
}

/** The format before xz has no magic bytes. This is its usual header: settings, a size that may be unknown, and a zero. */
export function isLzma(head: Buffer): boolean {
  return /^\]\0\0..(\xff{8}|.{5}\0{3})\0/s.test(head.toString('latin1', 0, 14));
}

/** A name without the extensions of gzip and its like. */
export function unpackedName(name: string): string {
  const packing = STREAMS.find(({ extension }) => extension.test(name));
  return packing ? unpackedName(name.replace(packing.extension, '')) : name;
}

/** Counts one more layer of packing, and throws if that passes the limit. */
export function oneLayerDeeper(layers: number, file: string): number {
  if (layers < LIMITS.packing) return layers + 1;
  throw new DataError(`it lies in more than ${LIMITS.packing} layers of packing. Unpack the outer ones first.`, {
    file,
  });
}

/**
 * Refuses a file that is named as packed, and is cut or damaged within its first bytes. Any other file may have a wrong
 * name, since browsers unpack gzip as they download it.
 */
export function checkMagic(head: Buffer, file: string): void {
  const named = [ZIP, ...STREAMS].find(({ extension }) => extension.test(file));
  if (!named || isZip(head) || STREAMS.some((packing) => isPackedWith(packing, head))) return;
  const wrong = head.subarray(0, named.magic.length).filter((byte, at) => byte !== named.magic.charCodeAt(at));
  if (wrong.length <= 1)
    throw namingFile(damaged(named.name, head.length === 0 ? 'it is empty' : 'a bad header'), file);
}

async function* withFileInFaults(chunks: Chunks, file: string): AsyncGenerator<Buffer> {
  try {
    yield* chunks;
  } catch (error) {
    throw namingFile(error, file);
  }
}

/** Takes off each layer of gzip, bzip2, xz and zstd. `layers` counts them, and includes those taken off before. */
export async function unpack(
  source: Chunks,
  file: string,
  layers = 0,
): Promise<{ head: Buffer; chunks: Chunks; layers: number }> {
  const { head, chunks } = await peek(source, MAGIC_BYTES);
  const decode = STREAMS.find((packing) => isPackedWith(packing, head))?.decode;
  if (!decode) return { head, chunks, layers };
  if (layers >= LIMITS.packing) await closeChunks(chunks);
  return unpack(withFileInFaults(decode(chunks), file), file, oneLayerDeeper(layers, file));
}

export async function* unpacked(source: Chunks, file: string): AsyncGenerator<Buffer> {
  yield* (await unpack(source, file)).chunks;
}
